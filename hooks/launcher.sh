#!/bin/sh
# idguard launcher. "idguard install" writes this file, and "idguard uninstall" removes it.
# It starts Node only for the two refs that idguard guards.
version=''
kind=''
node=''
program=''
# A hook that an earlier release moved aside. It runs first.
previous=''
# On a replica it only records, as a rejection would stop replication.
replica=''
site=''
all_users=''
all_projects=''

case $0 in
  */*) here=${0%/*} ;;
  *) here=. ;;
esac
newline='
'

# A server's PATH may hold nothing at all.
standard() { PATH=/usr/bin:/bin:$PATH "$@"; }

# Nobody reads what a hook that only records says, so its log has to. Paths are relative to the repository, where hooks run.
log_unchecked() {
  log=$(standard git config --local --includes idguard.log 2>/dev/null) || log=''
  if [ -n "$replica" ]; then log=${log:-idguard.log}; else log=${log:-$GERRIT_SITE/logs/idguard.log}; fi
  [ ! -p "$log" ] || return 0
  umask 027
  printf '{"time":"%s","hook":"%s","uploader":null,"verdict":"unchecked","rule":null,"severity":"error","ref":null,"commit":null,"path":null,"keys":[],"accounts":[],"message":"%s"}\n' \
    "$(standard date -u +%Y-%m-%dT%H:%M:%S.000Z)" "$kind" \
    "the check could not run: $1. Run idguard status for the cause, and idguard check to find any problems that were missed" >>"$log"
}

reject() {
  if [ -n "$replica" ] || [ "$kind" = ref-updated ] && [ -z "$IDGUARD_PROBE" ]; then
    log_unchecked "$1" 2>/dev/null
    printf 'idguard: accepted without a check, because the check could not run: %s\n' "$1" >&2
    [ -n "$replica" ] || exit 2
    exit 0
  fi
  printf 'idguard: rejected, because the check could not run: %s\n' "$1" >&2
  exit 2
}

input=''
case $kind in
  pre-receive | pre-push) input=$(standard cat) || reject 'the list of refs could not be read' ;;
esac

with_input() {
  if [ -n "$input" ]; then printf '%s\n' "$input" | "$@"; else "$@"; fi
}

# The names from the day of the install, or those in gerrit.config now. Node has the last word.
is_project() {
  [ "$project" != "$1" ] && [ -n "$project" ] || return 0
  [ -r "$GERRIT_SITE/etc/gerrit.config" ] || return 1
  while IFS='=	 ' read -r name value || [ -n "$name" ]; do
    case "$name ${value#\"} " in
      [Aa][Ll][Ll][PpUu]*" $project"[!A-Za-z0-9/._-]*) return 0 ;;
    esac
  done <"$GERRIT_SITE/etc/gerrit.config"
  return 1
}

# ref-update leaves a file for each commit that it has just accepted. A commit for review is judged in any case.
is_judged() {
  case $kind:$cmdref in "commit-received:$ref" | ref-updated:) ;; *) return 1 ;; esac
  case $commit in '' | *[!0-9a-f]*) return 1 ;; esac
  [ -f "$GIT_DIR/idguard/judged/$commit" ] && [ -n "$(standard find "$GIT_DIR/idguard/judged/$commit" -mmin -10)" ]
}

is_for_gerrit_refs() {
  project='' ref='' cmdref='' commit=''
  while [ $# -ge 2 ]; do
    case $1 in
      --project) project=$2 ;;
      --refname | --branch) ref=$2 ;;
      --cmdref) cmdref=$2 ;;
      --newrev) commit=$2 ;;
    esac
    shift 2
  done
  case $ref in
    refs/meta/external-ids) is_project "$all_users" ;;
    refs/meta/config) is_project "$all_projects" ;;
    *) [ -z "$ref" ] ;;
  esac
}

# Malformed input goes to Node as well, which says what is wrong with it.
needs_check() {
  case $kind in
    pre-receive)
      case $input$newline in
        *" refs/meta/external-ids$newline"* | *" refs/meta/config$newline"*) return 0 ;;
        "$newline") return 1 ;;
      esac
      LC_ALL=C with_input standard grep -Eqv '^([0-9a-f]{40}([0-9a-f]{24})? ){2}[^[:space:]]+$'
      [ $? -ne 1 ]
      ;;
    pre-push)
      case $input in
        *" refs/meta/external-ids "* | *" refs/meta/config "*) return 0 ;;
        *) return 1 ;;
      esac
      ;;
    update) [ $# -ne 3 ] || [ "$1" = refs/meta/external-ids ] || [ "$1" = refs/meta/config ] ;;
    *) is_for_gerrit_refs "$@" && ! is_judged ;;
  esac
}

if [ -z "$IDGUARD_PROBE" ]; then
  if [ -n "$previous" ] && [ -x "$here/$previous" ]; then with_input "$here/$previous" "$@" || exit; fi
  needs_check "$@" || exit 0
fi

[ -s "$here/$program" ] || reject "$program of version $version is missing. Run idguard install again"
[ -x "$node" ] || node=$(command -v node) ||
  reject 'Node is no longer where it was when idguard was installed, and it is not on the PATH. Run idguard install again'
[ -z "$site" ] || export GERRIT_SITE="$site"
# These could load other code, and the certificates alone double the start-up time.
unset NODE_OPTIONS NODE_EXTRA_CA_CERTS
if [ -n "$replica" ] || [ "$kind" = ref-updated ]; then
  with_input "$node" "$here/$program" hook ${replica:+--replica} "$kind" "$@" && exit
  [ -n "$IDGUARD_PROBE" ] || reject 'idguard ended without a result'
  exit 2
fi
[ -n "$input" ] || exec "$node" "$here/$program" hook "$kind" "$@"
with_input "$node" "$here/$program" hook "$kind" "$@"
