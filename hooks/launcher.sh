#!/bin/sh
# idguard launcher. "idguard install" writes this file, and "idguard uninstall" removes it.
# It starts Node only for the two refs that idguard guards.

# "idguard install" fills in the next variables. The kind is the name of the hook, such as pre-receive.
version=''
kind=''
# The path of idguard's program is relative to this file, and so is that of a bundled Node.
node=''
program=''
# This is set on a replica, where the hook only records problems, because a rejection would stop replication.
replica=''
# These are the Gerrit site's directory and the names of its two special projects, where they are known.
site=''
all_users=''
all_projects=''

case $0 in
  */*) here=${0%/*} ;;
  *) here=. ;;
esac
newline='
'

# Runs one of the system's programs. A server may start its hooks with an empty PATH.
system_program() { PATH=/usr/bin:/bin:$PATH "$@"; }

# Logs that a push was not checked, because nobody sees the output of a hook that only records problems. A relative
# path starts in the repository, where hooks run.
log_unchecked() {
  log=$(system_program git config --local --includes idguard.log 2>/dev/null) || log=''
  if [ -n "$replica" ]; then log=${log:-idguard.log}; else log=${log:-$GERRIT_SITE/logs/idguard.log}; fi
  [ ! -p "$log" ] || return 0
  umask 027
  printf '{"time":"%s","hook":"%s","uploader":null,"verdict":"unchecked","rule":null,"severity":"error","ref":null,"commit":null,"path":null,"keys":[],"accounts":[],"message":"%s"}\n' \
    "$(system_program date -u +%Y-%m-%dT%H:%M:%S.000Z)" "$kind" \
    "the check could not run: $1. Run idguard status for the cause, and idguard check to find any problems that were missed" >>"$log"
}

# Ends the hook because the check could not run. A hook that only records problems logs that instead of rejecting.
exit_unchecked() {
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
  pre-receive | pre-push) input=$(system_program cat) || exit_unchecked 'the list of refs could not be read' ;;
esac

# Runs a command with the list of refs that git gave to this hook, which can only be read once.
with_input() {
  if [ -n "$input" ]; then printf '%s\n' "$input" | "$@"; else "$@"; fi
}

# Sets target to the ref that a push to this one really changes, which differs for a symbolic ref.
follow() {
  target=$1
  for _ in 1 2 3 4 5; do
    content=''
    if [ -d "${GIT_DIR:-.}/reftable" ]; then
      content="ref: $(system_program git symbolic-ref --quiet -- "$target" 2>/dev/null)"
    elif [ -f "${GIT_DIR:-.}/$target" ]; then
      IFS= read -r content <"${GIT_DIR:-.}/$target"
    fi
    case $content in 'ref: refs/'*) target=${content#ref: } ;; *) return 0 ;; esac
  done
}

# Sets target to the checked ref that a push to this one changes, if there is one. Either may be a symbolic ref.
resolve() {
  case $1 in refs/meta/external-ids | refs/meta/config) target=$1 && return ;; esac
  follow "$1"
  pushed=$target
  for guarded in refs/meta/external-ids refs/meta/config; do
    follow "$guarded"
    [ "$target" != "$pushed" ] || { target=$guarded && return; }
  done
  target=$1
}

# True if the push may be to the project that had this name at the install. gerrit.config is searched too, because the
# project may have been renamed since. A wrong match does no harm, because idguard checks the name again.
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

# True if ref-update has accepted this commit in the last ten minutes, and left a marker file for it. A commit that is
# uploaded for review never counts as accepted.
is_already_accepted() {
  case $kind:$cmdref in "commit-received:$ref" | ref-updated:) ;; *) return 1 ;; esac
  case $commit in '' | *[!0-9a-f]*) return 1 ;; esac
  [ -f "$GIT_DIR/idguard/judged/$commit" ] && [ -n "$(system_program find "$GIT_DIR/idguard/judged/$commit" -mmin -10)" ]
}

# Reads the arguments of a Gerrit hook into variables.
read_arguments() {
  project='' ref='' cmdref='' old_commit='' commit=''
  while [ $# -ge 2 ]; do
    case $1 in
      --project) project=$2 ;;
      --refname | --branch) ref=$2 ref_option=$1 ;;
      --cmdref) cmdref=$2 ;;
      --oldrev) old_commit=$2 ;;
      --newrev | --commit) commit=$2 ;;
    esac
    shift 2
  done
}

# True if Gerrit names a guarded ref of its project, or no ref.
is_for_guarded_ref() {
  case $ref in
    refs/meta/external-ids) is_project "$all_users" ;;
    refs/meta/config) is_project "$all_projects" ;;
    *) [ -z "$ref" ] ;;
  esac
}

# True if the push is to a guarded ref. Malformed input counts too, so that idguard can say what is wrong with it.
needs_check() {
  case $kind in
    pre-receive)
      case $input$newline in
        *" refs/meta/external-ids$newline"* | *" refs/meta/config$newline"*) return 0 ;;
        "$newline") return 1 ;;
      esac
      LC_ALL=C with_input system_program grep -Eqv '^([0-9a-f]{40}([0-9a-f]{24})? ){2}[^[:space:]]+$'
      [ $? -ne 1 ]
      ;;
    pre-push)
      case $input in
        *" refs/meta/external-ids "* | *" refs/meta/config "*) return 0 ;;
        *) return 1 ;;
      esac
      ;;
    update) [ $# -ne 3 ] || [ "$1" = refs/meta/external-ids ] || [ "$1" = refs/meta/config ] ;;
    *) is_for_guarded_ref && ! is_already_accepted ;;
  esac
}

# The functions from here to is_harmless are only used if Node cannot run. They let through a push that idguard would
# have had nothing to check in.
plain_git() { system_program git --no-replace-objects "$@" 2>/dev/null; }

# Prints the tree entry of serviceuser.db in a commit. It prints nothing if there is no such file, and for the zeros
# that stand for a missing ref.
service_users_in() {
  case $1 in
    '' | *[!0-9a-f]*) return 1 ;;
    *[!0]*) plain_git ls-tree --full-tree "$1^{commit}" -- serviceuser.db ;;
  esac
}

# True if git shows that serviceuser.db is the same in both commits, and that no commit in between changes it.
keeps_service_users() {
  before=$(service_users_in "$1") && after=$(service_users_in "$2") && [ "$before" = "$after" ] || return 1
  case $1:$2 in *[!0]*:*[!0]*) ;; *) return 0 ;; esac
  commits=$(plain_git rev-list "$1..$2") &&
    changes=$(printf '%s\n' "$commits" | plain_git diff-tree --stdin --root -c --name-only --no-commit-id -- ':(top)serviceuser.db') &&
    [ -z "$changes" ]
}

# The arguments are a ref, its old commit and its new commit.
is_harmless_update() {
  case $1 in
    '' | refs/meta/external-ids) return 1 ;;
    refs/meta/config) keeps_service_users "$2" "$3" ;;
  esac
}

# Reads the lines that git gives to pre-receive or pre-push, which have their fields in different orders.
is_harmless_input() {
  while read -r first second third fourth; do
    if [ "$kind" = pre-push ]; then set -- "$third" "$fourth" "$second"; else set -- "$third$fourth" "$first" "$second"; fi
    case $1 in refs/*) is_harmless_update "$@" || return ;; *) return 1 ;; esac
  done
}

# True if the push changes nothing that idguard checks, such as a change of access rules.
is_harmless() {
  case $kind in
    pre-receive | pre-push) with_input is_harmless_input ;;
    update) [ $# -eq 3 ] && is_harmless_update "$@" ;;
    submit) is_harmless_update "$ref" "$(plain_git merge-base -- "$ref" "$commit")" "$commit" ;;
    *) is_harmless_update "$ref" "$old_commit" "$commit" ;;
  esac
}

# "install" and "status" set IDGUARD_PROBE to test that this script can start idguard.
if [ -z "$IDGUARD_PROBE" ]; then
  # From here on, a push to a symbolic ref counts as one to the ref that it points at.
  case $kind in
    pre-receive)
      set -f
      for word in $input; do
        case $word in
          refs/*) resolve "$word" && [ "$target" != "$word" ] && input="$input$newline$old_commit $commit $target" ;;
          *) old_commit=$commit commit=$word ;;
        esac
      done
      set +f
      ;;
    update) [ $# -eq 3 ] && resolve "$1" && set -- "$target" "$2" "$3" ;;
    pre-push) ;;
    *)
      read_arguments "$@"
      resolve "$ref" && [ "$target" != "$ref" ] && ref=$target && set -- "$@" "$ref_option" "$ref"
      ;;
  esac
  needs_check "$@" || exit 0
fi

# These reasons must not contain double quotes, because they go into the log's JSON without escaping.
node_is_missing='Node is no longer where it was when idguard was installed, and it is not on the PATH. An administrator has to install Node here, or run idguard install --bundle-node on a host that has Node'
see_status='An administrator can run idguard status to see why'

case $node in /*) ;; *) node=$here/$node ;; esac
if [ ! -s "$here/$program" ]; then
  obstacle="$program of version $version is missing. Run idguard install again"
elif [ ! -x "$node" ] && ! node=$(command -v node); then
  obstacle=$node_is_missing
else
  # A trial start keeps the shell's error message out of a push that is accepted without Node. A push of external IDs
  # never is, so it saves that time.
  case "$input $*" in
    *refs/meta/external-ids*) ;;
    *) "$node" --version >/dev/null 2>&1 || ! is_harmless "$@" || exit 0 ;;
  esac
  [ -z "$site" ] || export GERRIT_SITE="$site"
  # NODE_OPTIONS could load other code, and reading extra certificates doubles Node's start-up time.
  unset NODE_OPTIONS NODE_EXTRA_CA_CERTS
  # An empty Node or a program that is cut off exits with 0. So idguard adds 100 to its status, as proof that it has run.
  export IDGUARD_ADD_TO_STATUS=100
  with_input "$node" "$here/$program" hook ${replica:+--replica} "$kind" "$@"
  status=$?
  case $status in
    100 | 101) exit $((status - 100)) ;;
    102)
      [ -n "$replica" ] || [ "$kind" = ref-updated ] && [ -z "$IDGUARD_PROBE" ] || exit 2
      exit_unchecked 'idguard ended without a result'
      ;;
    126 | 127) obstacle='Node does not start on this host' ;;
    *) obstacle='Node does not start on this host, or it or the program is damaged' ;;
  esac
  [ -n "$IDGUARD_PROBE" ] || obstacle="$obstacle. $see_status"
fi
if [ -n "$IDGUARD_PROBE" ] || ! is_harmless "$@"; then exit_unchecked "$obstacle"; fi
