// Gerrit, or another admin, writes while an edit is under way.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { expectRefusal, keepFiles } from '../support/edits.js';
import { asWritten, CONFIG, fanOut, NOTES, note, person, serviceUsers, userRef, users } from '../support/notes.js';
import { gitWrapper, idguardJson, mustPaste, PROGRAM, saved, temporaryDir } from '../support/run.js';
import { BY_HEADER, gerritSite } from '../support/site.js';

const NOTES_BEFORE = { ...person('ann', 1), ...person('bob', 2, 'bob@example.com'), ...asWritten('username:ci', 3) };

async function siteOf(notes = NOTES_BEFORE) {
  const site = await gerritSite({ notes, project: serviceUsers('ci'), config: BY_HEADER });
  await site.users.addAccounts(4);
  return site;
}

/** Runs a plan, and moves `ref` to the next of the `commits` each time that the edit is about to lock All-Users. */
function applyBeside({ users }, plan, repo, ref, ...commits) {
  const queue = saved(`${commits.join('\n')}\n`);
  const move = `next=$(head -n 1 ${queue}); sed -i 1d ${queue}; [ -z "$next" ] || env -u GIT_OBJECT_DIRECTORY "$real" -C '${repo.dir}' update-ref ${ref} $next`;
  const env = gitWrapper(temporaryDir(), `case "$*" in *All-Users.git?index-pack*) ${move} ;; esac`);
  return idguardJson(['-C', users.dir, 'apply', saved(plan)], { env });
}

async function history(repo, ref, ...trees) {
  const commits = [];
  for (const files of trees) commits.push(await repo.commit(files, commits.at(-1) ?? repo.tip(ref)));
  return commits;
}

test('an edit is carried over more logins than it would run again, and loses none', async () => {
  const site = await siteOf();
  const newcomers = ['a', 'b', 'c', 'd'].map((name) => asWritten(`gerrit:${name}`, 4));
  const trees = newcomers.map((_, place) => Object.assign({ ...NOTES_BEFORE }, ...newcomers.slice(0, place + 1)));
  const later = { ...trees.at(-1), ...person('bob', 2, 'new@example.com') };
  const logins = await history(site.users, NOTES, ...trees, later);
  const result = applyBeside(site, 'rename ci bot', site.users, NOTES, ...logins);
  expect(result).toMatchObject({ status: 0, oldCommit: logins.at(-1), newCommit: site.users.tip() });
  expect(site.projects.files(CONFIG)).toEqual(serviceUsers('bot'));
  expect(keepFiles(site.users)).toEqual([]);
  mustPaste(result.undo, '/');
  expect(site.users.files()).toEqual(later);
});

test('it is carried over a login for which Gerrit splits the directory', async () => {
  const notes = { ...users(253), ...asWritten('username:ci', 3) };
  const site = await siteOf(notes);
  const split = fanOut({ ...notes, ...person('x', 4), ...note('oauth:x', 4) });
  const logins = await history(site.users, NOTES, split);
  expect(applyBeside(site, 'add oauth:ci --account 3', site.users, NOTES, ...logins).status).toBe(0);
  expect(site.users.files()).toEqual({ ...split, ...fanOut(note('oauth:ci', 3)) });
});

test.for([
  ['another spelling of the new name', 'rename ci bot', person('Bot', 4), 'already taken'],
  [
    'the new email address',
    'add oauth:a --account 1 --email x@example.com',
    person('x', 4, 'x@example.com'),
    'x@example',
  ],
])('if a login takes %s, the edit runs again and changes nothing', async ([, plan, login, words]) => {
  const site = await siteOf();
  const [commit] = await history(site.users, NOTES, { ...NOTES_BEFORE, ...login });
  expect(applyBeside(site, plan, site.users, NOTES, commit).refusal).toContain(words);
  expect([site.users.tip(), site.projects.files(CONFIG)]).toEqual([commit, serviceUsers('ci')]);
});

test('a migration takes in a login that was stored for the old mode', async () => {
  const notes = { ...NOTES_BEFORE, ...asWritten('gerrit:Old', 3) };
  const site = await siteOf(notes);
  const logins = await history(site.users, NOTES, { ...notes, ...person('New', 4) });
  expect(applyBeside(site, 'migrate --to case-insensitive', site.users, NOTES, ...logins).status).toBe(0);
  expect(site.users.files()).toMatchObject(person('New', 4, undefined, note));
});

test('an account that the edit has only read is compared too', async () => {
  const site = await siteOf();
  await site.users.setAccounts({ 2: { active: false } });
  const activation = await history(site.users, userRef(2), {});
  const { refusal } = applyBeside(
    site,
    'remove gerrit:bob  # while 2 is inactive',
    site.users,
    userRef(2),
    ...activation,
  );
  expect(refusal).toContain('the account is active now');
});

test('so is serviceuser.db', async () => {
  const site = await siteOf();
  const entry = await history(site.projects, CONFIG, { 'serviceuser.db': '[user "ci"]\n\tcreatorId = 2\n' });
  expect(applyBeside(site, 'merge 2 --into 1', site.projects, CONFIG, ...entry).status).toBe(0);
  expect(site.projects.read('serviceuser.db', CONFIG)).toContain('creatorId = 1');
});

test('after three runs it gives up, with nothing written', async () => {
  const site = await siteOf();
  const changes = await history(site.users, userRef(2), { a: '' }, { b: '' }, { c: '' });
  const { refusal } = applyBeside(site, 'merge 2 --into 1\nrename ci bot', site.users, userRef(2), ...changes);
  expect(refusal).toContain(`somebody else updated ${userRef(2)}`);
  expect([site.users.files(), site.projects.files(CONFIG)]).toEqual([NOTES_BEFORE, serviceUsers('ci')]);
});

test('a second edit is refused at once in either repository, until the first is killed', async () => {
  const site = await siteOf();
  const started = join(temporaryDir(), 'started');
  const env = gitWrapper(temporaryDir(), `case "$*" in *index-pack*) : >${started}; exec sleep 60 ;; esac`);
  const first = spawn(process.execPath, [PROGRAM, '-C', site.users.dir, 'rename', 'ann', 'anne'], {
    env: { ...process.env, ...env },
    detached: true,
    stdio: 'ignore',
  });
  await expect.poll(() => existsSync(started), { timeout: 60_000 }).toBe(true);
  expectRefusal(site.users, ['rename', 'ann', 'anne'], 'another idguard edit is running');
  expectRefusal(site.projects, ['unregister', 'ci'], 'another idguard edit is running');
  process.kill(-first.pid, 'SIGKILL');
  await once(first, 'close');
  expect(site.users.json('rename', 'ann', 'anne').status).toBe(0);
});
