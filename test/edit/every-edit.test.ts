import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { expectRefusal } from '../support/edits.js';
import { asWritten, CONFIG, fanOut, idOf, mixed, NOTES, note, sha1, users } from '../support/notes.js';
import { allUsers, blobs, guarded, Repo } from '../support/repo.js';
import { john } from '../support/rules.js';
import { gitWrapper, idguard, mustPaste, mustRun, snapshot, temporaryDir, writeFile } from '../support/run.js';
import { gerritSite } from '../support/site.js';
import { testFirstOf } from '../support/tables.js';

const files = { ...john, ...asWritten('username:Jane', 2), ...users(1) };
const migrate = ['migrate', '--to', 'case-insensitive'];

testFirstOf([
  [migrate],
  [['fix']],
  [['remove', '--account', '1']],
  [['rename', 'johndoe', 'jd']],
  [['register', 'johndoe', '--creator', 'johndoe']],
])('%j has a dry run, makes one commit, and can be undone as it says', async ([args]) => {
  const site = await gerritSite({ notes: files });
  const ref = args[0] === 'register' ? CONFIG : NOTES;
  const repo = site.repoOf(ref);
  const [start, before] = [repo.tip(ref), snapshot(site.dir)];
  const planned = repo.json(...args, '--dry-run');
  expect(snapshot(site.dir)).toEqual(before);

  const done = repo.json(...args);
  expect(done).toMatchObject({ status: 0, changes: planned.changes, oldCommit: start, newCommit: repo.tip(ref) });
  expect(repo.tip(`${ref}^`)).toBe(start);
  mustPaste(done.undo, '/');
  expect(repo.tip(`${ref}^{tree}`)).toBe(repo.tip(`${start}^{tree}`));
});

test('a checked-out tree is kept in step, and refused if dirty', async () => {
  const server = await allUsers(files);
  const clone = server.checkOut();
  clone.git('switch', '--quiet', '--create', 'work');
  for (const path of [idOf('username:johndoe'), sha1('untracked')]) {
    writeFile(join(clone.dir, path), 'edited');
    expectRefusal(clone, migrate, 'uncommitted changes');
    clone.git('stash', '--quiet', '--include-untracked');
  }
  writeFile(join(clone.dir, 'report.json'), '');
  const { undo } = clone.json(...migrate);
  expect(clone.git('status', '--porcelain', '--branch')).toBe('## work\n?? report.json');
  expect(readdirSync(clone.dir)).toContain(idOf('username:Jane'));
  expect(server.tip()).toBe(clone.tip('HEAD^'));
  mustRun('sh', ['-c', undo]);
  expect(readdirSync(clone.dir)).toContain(sha1('username:Jane'));
});

test('what was only fetched is edited on the local ref', async () => {
  const clone = (await allUsers(files)).clone();
  clone.git('fetch', '--quiet', 'origin', `${NOTES}:refs/remotes/origin/meta/external-ids`);
  const { movedRef, oldCommit } = clone.json(...migrate);
  expect(movedRef).toEqual(NOTES);
  expect(clone.tip(`${NOTES}^`)).toEqual(oldCommit);
  expect(clone.tip('origin/meta/external-ids')).toEqual(oldCommit);
  expect(clone.json('remove', 'username:Jane').oldCommit).toBe(clone.tip(`${NOTES}^`));

  const linked = new Repo(join(temporaryDir(), 'linked'));
  clone.git('worktree', 'add', '--quiet', '-b', 'work', linked.dir, NOTES);
  linked.edit(note('gerrit:x', 1));
  expectRefusal(clone, ['remove', 'gerrit:x'], 'is checked out');
  clone.git('branch', 'other', NOTES);
  expectRefusal(clone, ['remove', 'gerrit:x'], 'which branch to edit: refs/heads/work or refs/heads/other');
});

test('in a clone, --gerrit-site alone says that it edits the server', async () => {
  const site = await gerritSite({ notes: files });
  const result = idguard(['fix', '--gerrit-site', site.dir], { cwd: site.users.checkOut().dir });
  expect(result).toMatchObject({ status: 0, said: expect.stringContaining('not for the clone that you are in') });
  const elsewhere = temporaryDir();
  mustRun('git', ['init', '--quiet', elsewhere]);
  const args = ['fix', '--gerrit-site', site.dir];
  expect(idguard(args, { cwd: elsewhere })).toMatchObject({ status: 0, said: expect.not.stringContaining('clone') });
});

testFirstOf(['a bare repository', 'a clone'])('a competing ref update loses nothing in %s', async (kind) => {
  const server = await allUsers(files);
  const [repo, ref] = kind === 'a clone' ? [server.checkOut(), 'HEAD'] : [server, NOTES];
  const rival = await repo.commit({ ...files, ...note('username:rival', 3) }, repo.tip(ref));
  const env = gitWrapper(
    temporaryDir(),
    `case "$*" in *update-ref*) "$real" -C '${repo.dir}' update-ref ${ref} ${rival} ${repo.tip(ref)} ;; esac`,
  );
  // The files of the clone have not followed that commit, which stops the second run.
  expect(idguard(['-C', repo.dir, ...migrate], { env }).status).toBe(repo === server ? 0 : 1);
  if (repo !== server) repo.git('reset', '--quiet', '--hard');
  expect(repo.idguard(...migrate).status).toBe(0);
  expect(repo.tip(`${ref}^`)).toBe(rival);
  expect(blobs(repo, ref)).toEqual(blobs(repo, rival));
});

test.for([
  ['in the middle of the pack', '*index-pack*) head -c 3000 | { "$real" "$@"; kill -9 $PPID; }; exit 1'],
  ['before the ref moves', '*update-ref*) kill -9 $PPID; exit 1'],
])('a kill %s loses nothing', { tags: ['slow'] }, async ([, mischief]) => {
  const repo = await allUsers(fanOut(mixed(200)));
  const start = repo.tip();
  const env = gitWrapper(temporaryDir(), `case "$*" in ${mischief} ;; esac`);
  expect(idguard(['-C', repo.dir, ...migrate], { env }).status).toBeNull();
  expect(repo.tip()).toBe(start);
  repo.git('fsck', '--strict');
  expect(repo.json(...migrate).changes).toHaveLength(200);
  expect(blobs(repo)).toEqual(blobs(repo, start));
});

test('--amend leaves a commit alone that the server has', async () => {
  const clone = (await allUsers({ ...john, README: '' })).checkOut();
  const start = clone.tip('HEAD');
  expect(clone.json('fix', '--amend').notices).toEqual([expect.stringContaining('already on the server')]);
  expect(clone.tip('HEAD^')).toBe(start);
});

test('the undo takes back its own branch, whatever is checked out by then', { tags: ['slow'] }, async () => {
  const { server } = await guarded({ ...note('username:john', 1), ...note('gerrit:x', 2) });
  const clone = server.checkOut();
  clone.git('switch', '-qc', 'ids');
  const { undo } = clone.json('rename', 'john', 'jd');
  clone.git('switch', '-q', '--orphan', 'config');
  const work = clone.edit({ 'project.config': '' });
  mustPaste(undo, '/');
  expect(clone.tip('ids')).toEqual(server.tip());
  expect(clone.tip('config')).toEqual(work);
});
