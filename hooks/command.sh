#!/bin/sh
# Runs idguard with the Node in this directory. "idguard install --bundle-node" writes this file.

# Runs one of the system's programs. A server may have an empty PATH.
system_program() { PATH=/usr/bin:/bin:$PATH "$@"; }

# This script may be called through a symbolic link, and the site may be mounted at any path.
script=$(system_program readlink -f -- "$0") || script=$0
here=${script%/*}
node=$here/node

fail() {
  printf 'idguard: %s\n' "$1" >&2
  shift
  printf '  %s\n' "$@" >&2
  exit 2
}

# Describes the kind of Node that would start here. A system with musl, such as Alpine, has its loader in /lib.
suitable_node() {
  for loader in /lib/ld-musl-*; do
    [ ! -e "$loader" ] || { echo 'a Node for musl, such as the one in the image node:22-alpine' && return; }
  done
  echo 'a Node for glibc, such as one from nodejs.org or from the image node:22'
}

[ -f "$node" ] ||
  fail "the bundled Node is missing: $node." \
    'Run "idguard install --bundle-node" again, on a host or in a container that has Node.'
[ -x "$node" ] ||
  fail "this user may not run the bundled Node, $node." \
    'Check the permissions of that file. If its volume is mounted with noexec,' \
    'remove that option, or install the hooks on another volume (hooks.path).'
error=$("$node" --version 2>&1) ||
  fail 'the bundled Node does not start on this system.' \
    'It was built for another C library or processor, or a library is missing.' \
    'Make sure that libstdc++ is installed. Or run "idguard install --bundle-node"' \
    "again with $(suitable_node)." \
    'If Gerrit runs in a container and not here, run "status" there instead.' \
    "The system said: $(printf '%s\n' "$error" | system_program head -n 1)"

# An empty Node, or a program that is cut off, would exit with 0 and print nothing.
[ -n "$("$node" "$here/idguard.cjs" --version)" ] ||
  fail "the bundled Node or the program in $here is damaged." 'Run "idguard install --bundle-node" again.'

exec "$node" "$here/idguard.cjs" "$@"
