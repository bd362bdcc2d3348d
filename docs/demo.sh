#!/bin/sh
# "./install.sh --demo" runs this script. It builds a small site in a temporary directory, and needs no Gerrit.
set -eu

program=$1
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset GIT_DIR GIT_WORK_TREE GIT_INDEX_FILE GERRIT_SITE
# The user's own git settings, such as core.hooksPath, must play no part.
export HOME="$work" XDG_CONFIG_HOME="$work" GIT_CONFIG_GLOBAL="$work/.gitconfig" GIT_CONFIG_NOSYSTEM=1
export GIT_DEFAULT_HASH=sha1
git config --global user.name Admin
git config --global user.email admin@example.com
git config --global init.defaultBranch work
site=$work/gerrit

step() { printf '\n\n== %s\n' "$1"; }

# show EXPECTED-STATUS ARGUMENTS... prints an idguard command, and runs it.
show() {
  expected=$1
  shift
  printf '\n$ idguard %s\n' "$*"
  status=0
  node "$program" "$@" || status=$?
  [ "$status" = "$expected" ] || { echo "demo: that command should have exited with $expected" >&2 && exit 1; }
}

sha1() { node -p 'crypto.createHash("sha1").update(process.argv[1]).digest("hex")' "$1"; }

# add_external_id KEY ACCOUNT [TEXT-TO-HASH]
add_external_id() { printf '[externalId "%s"]\n\taccountId = %s\n' "$1" "$2" >"$(sha1 "${3-$1}")"; }

add_service_user() { printf '[user "%s"]\n\tcreatedBy = admin\n' "$1" >>serviceuser.db; }

commit() { git add --all && git commit --quiet --allow-empty --message "$1"; }

# add_account NUMBER FULL-NAME creates an account that has an SSH key.
add_account() (
  cd "$work/accounts"
  printf '[account]\n\tfullName = %s\n' "$2" >account.config
  printf 'ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIA%042d\n' "$1" >authorized_keys
  commit 'Create account'
  git push --quiet "$site/git/All-Users.git" "HEAD:refs/users/${1#?????}/$1"
)

# push EXPECTED-RESULT REF
push() {
  printf '\n$ git push origin HEAD:%s\n' "$2"
  if git push --quiet origin "HEAD:$2" 2>&1; then result=accepted; else result=rejected; fi
  echo "=> $result"
  [ "$result" = "$1" ] || { echo "demo: that push should have been $1" >&2 && exit 1; }
}

mkdir -p "$site/etc"
printf '[gerrit]\n\tcanonicalWebUrl = https://review.example.com/\n[auth]\n\ttype = HTTP\n' >"$site/etc/gerrit.config"
git config --file "$site/etc/gerrit.config" httpd.listenUrl proxy-https://127.0.0.1:8081/
git init --quiet "$work/accounts"
for project in All-Users All-Projects; do
  git init --quiet --bare "$site/git/$project.git"
  git init --quiet "$work/$project"
  git -C "$work/$project" remote add origin "$site/git/$project.git"
done
git -C "$site/git/All-Users.git" update-ref refs/sequences/accounts \
  "$(printf 1000100 | git -C "$site/git/All-Users.git" hash-object -w --stdin)"
add_account 1000042 'John Doe'
add_account 1000055 'Jane Roe'
add_account 1000077 'John Doe'
add_account 1000099 'Build Bot'

cd "$work/All-Users"
add_external_id gerrit:johndoe 1000042
add_external_id username:johndoe 1000042
add_external_id gerrit:JohnDoe 1000077
add_external_id username:JohnDoe 1000077
add_external_id username:buildbot 1000099
printf '\tpassword = bcrypt0:4:%022d==:%032d\n' 0 0 >>"$(sha1 username:buildbot)"
commit 'Create external IDs'
git push --quiet origin HEAD:refs/meta/external-ids

cd "$work/All-Projects"
add_service_user buildbot
commit 'Register buildbot'
git push --quiet origin HEAD:refs/meta/config

cd "$work"
echo 'This demo uses a made-up, case-sensitive Gerrit site in a temporary directory.'

step '1. The build server logs in as BuildBot, and is refused. Why?'
show 1 lookup BuildBot --gerrit-site gerrit

step '2. Case-insensitive usernames would fix that. Is anything in the way?'
show 1 check --gerrit-site gerrit

step '3. Make a plan for the clean-up and the migration'
printf '\n$ idguard plan --to case-insensitive --gerrit-site gerrit >plan.txt\n'
node "$program" plan --to case-insensitive --gerrit-site gerrit | tee plan.txt

step '4. Both accounts are John'\''s. Keep the first merge in plan.txt, and apply it'
sed -e 's/^? \(merge 1000077\)/\1/' -e '/^?/d' plan.txt >decided.txt
mv decided.txt plan.txt
show 0 apply plan.txt --gerrit-site gerrit

step '5. Make gerrit.config case-insensitive. BuildBot now works over HTTP and SSH'
echo 'A build server needs no web login, so ignore what lookup says about the web.'
git config --file "$site/etc/gerrit.config" auth.userNameCaseInsensitive true
show 0 lookup BuildBot --gerrit-site gerrit
show 0 check --gerrit-site gerrit

step '6. Install the hook. This demo has no Gerrit, so it uses a plain git hook'
show 0 install gerrit/git/All-Users.git
node "$program" install gerrit/git/All-Projects.git >/dev/null
printf '\nThe demo installs the hook in All-Projects too.\n'

step '7. An admin gives Jane the username JOHNDOE by hand'
cd "$work/All-Users"
git pull --quiet --ff-only origin refs/meta/external-ids
add_external_id username:JOHNDOE 1000055
commit 'Add JOHNDOE'
push rejected refs/meta/external-ids
git reset --quiet --hard HEAD~

step '8. The admin adds the username jane, but hashes it with "echo", not "echo -n"'
add_external_id username:jane 1000055 'username:jane
'
commit 'Add jane'
push rejected refs/meta/external-ids

step '9. Run the command from that message, and push again'
git config --add remote.origin.fetch '+refs/users/*:refs/users/*'
git fetch --quiet origin
show 0 fix --amend --mode case-insensitive
push accepted refs/meta/external-ids

step '10. The admin registers the service user BuildBot, although buildbot exists'
cd "$work/All-Projects"
add_service_user BuildBot
commit 'Register BuildBot'
push rejected refs/meta/config
