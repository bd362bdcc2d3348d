#!/bin/sh
# Builds idguard if need be, then installs its hooks.
set -eu

usage='Builds idguard, and then installs its hooks or shows a demo.

usage: ./install.sh --demo              show a demo in a temporary directory
       ./install.sh --gerrit-site DIR   install the hooks on a Gerrit site
       ./install.sh DIR                 install a hook in a bare repository or a clone

Further options are passed on to "idguard install".'
checkout=$(CDPATH='' cd -- "$(dirname -- "$0")" && pwd)
program=$checkout/dist/idguard.cjs

fail() {
  printf '%s\n' "$1" >&2
  exit 2
}

case ${1-} in
  '') fail "$usage" ;;
  -h | --help) echo "$usage" && exit ;;
esac

command -v node >/dev/null || fail 'install.sh: Node 20.5 or later is needed, and there is no node on the PATH'
node -e 'const [major, minor] = process.versions.node.split("."); process.exit(major * 1000 + +minor >= 20005 ? 0 : 1)' ||
  fail "install.sh: Node 20.5 or later is needed, and this is $(node --version)"

is_newer_than() {
  reference=$1
  shift
  [ ! -f "$reference" ] || [ -n "$(find "$@" -newer "$reference")" ]
}

(
  cd "$checkout"
  is_newer_than "$program" src hooks package.json package-lock.json esbuild.config.mjs || exit 0
  echo 'Building idguard...'
  if is_newer_than node_modules/.package-lock.json package-lock.json; then
    npm ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error || exit
  fi
  npm run --silent build
) >&2 || fail 'install.sh: the build failed'

if [ "$1" = --demo ]; then exec sh "$checkout/docs/demo.sh" "$program"; fi
exec node "$program" install "$@"
