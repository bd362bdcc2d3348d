#!/bin/sh
# Run by "./install.sh --demo": real pushes to a throwaway site, through the installed hook, and then a clean-up by plan.
set -eu

program=$1
site=$(mktemp -d)
trap 'rm -rf "$site"' EXIT
unset GIT_DIR GIT_WORK_TREE GIT_INDEX_FILE GERRIT_SITE
# The user's own git settings, such as core.hooksPath, must play no part.
export HOME="$site" XDG_CONFIG_HOME="$site" GIT_CONFIG_GLOBAL="$site/.gitconfig" GIT_CONFIG_NOSYSTEM=1
git config --global user.name Admin
git config --global user.email admin@example.com
git config --global init.defaultBranch work

sha1() { node -p 'crypto.createHash("sha1").update(process.argv[1]).digest("hex")' "$1"; }

# add_note KEY ACCOUNT TEXT-TO-HASH
add_note() { printf '[externalId "%s"]\n\taccountId = %s\n' "$1" "$2" >"$(sha1 "$3")"; }

add_service_user() { printf '[user "%s"]\n\tcreatedBy = admin\n' "$1" >>serviceuser.db; }

commit() { git add --all && git commit --quiet --allow-empty --message "$1"; }

# try EXPECTED REF DESCRIPTION
try() {
  printf '\n== %s\n' "$3"
  commit "$3"
  if git push --quiet origin "HEAD:$2" 2>&1; then outcome=accepted; else outcome=rejected; fi
  echo "=> $outcome"
  [ "$outcome" = "$1" ] || { echo "demo: this push should have been $1" >&2 && exit 1; }
  [ "$outcome" = accepted ] || git reset --quiet --hard HEAD~
}

export GIT_DEFAULT_HASH=sha1
for project in All-Users All-Projects; do
  git init --quiet --bare "$site/$project.git"
  git init --quiet "$site/clones/$project"
  git -C "$site/clones/$project" remote add origin "$site/$project.git"
done

cd "$site/clones/All-Users"
commit 'Create account'
git push --quiet origin HEAD:refs/users/42/1000042 HEAD:refs/users/77/1000077 HEAD:refs/users/99/1000099
add_note username:johndoe 1000042 username:johndoe
commit 'Add johndoe'
git push --quiet origin HEAD:refs/meta/external-ids

cd ../All-Projects
add_service_user BuildBot
commit 'Register BuildBot'
git push --quiet origin HEAD:refs/meta/config

cd ../All-Users
echo '== Install the hook'
node "$program" install "$site/All-Users.git"

add_note username:BuildBot 1000099 username:buildbot
try accepted refs/meta/external-ids 'Add BuildBot, filed under the hash of its lower-cased key'

add_note username:JohnDoe 1000077 username:JohnDoe
try rejected refs/meta/external-ids 'Add JohnDoe beside johndoe'

add_note username:jane 1000077 'username:jane
'
try rejected refs/meta/external-ids 'Add jane under a wrong note id'

cd ../All-Projects
printf '\n== Install the hook in All-Projects\n'
node "$program" install "$site/All-Projects.git"
add_service_user buildbot
try rejected refs/meta/config 'Register the service user buildbot beside BuildBot'

printf '\n== An old site: a first login, which no hook sees, has made johndoe a second account\n'
cd ../All-Users
add_note username:JohnDoe 1000077 username:JohnDoe
commit 'Create account on first login'
git --git-dir "$site/All-Users.git" fetch --quiet "$PWD" HEAD:refs/meta/external-ids
cd "$site"
printf '\n== idguard plan --to case-insensitive\n'
node "$program" -C All-Users.git plan --to case-insensitive | tee plan.txt
printf '\n== Keep the merge, and then: idguard apply\n'
sed -e 's/^? \(merge 1000077\)/\1/' -e '/^?/d' plan.txt >edited.txt
node "$program" -C All-Users.git apply "$site/edited.txt"
printf '\n== idguard check\n'
node "$program" check All-Users.git
