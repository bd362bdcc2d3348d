// @module-tag slow

import { expect, test } from 'vitest';
import { CONFIG, idOf, NOTES, noteText, sha1 } from '../support/notes.js';
import { allUsers, guarded } from '../support/repo.js';
import { john } from '../support/rules.js';
import { findingsIn, mustRun, PROGRAM, run } from '../support/run.js';

const hexNames = Array.from({ length: 256 }, (_, cell) => cell.toString(16).padStart(2, '0'));

/** Runs the program with caps on its heap and its processor time. */
function capped(repo, args, input = '') {
  const node = [process.execPath, '--max-old-space-size=400', PROGRAM];
  return run('sh', ['-c', 'ulimit -t 120; exec "$@"', 'sh', ...node, ...args], { cwd: repo.dir, input });
}

async function pushCapped(makeTree, ref = NOTES) {
  const repo = await allUsers(john);
  const base = await repo.set(ref, john);
  const commit = await repo.commit(await makeTree(repo), base);
  return capped(repo, ['hook', 'pre-receive'], `${base} ${commit} ${ref}\n`);
}

const hugeObject = (repo, type, bytes) =>
  mustRun('sh', ['-c', `head -c ${bytes} /dev/zero | git hash-object -w --literally -t ${type} --stdin`], {
    cwd: repo.dir,
  });

const refusal = (text) => ({ status: 2, said: expect.stringContaining(text) });

test('a note may have 512 KiB, and not a byte more', async () => {
  const { pushChange } = await guarded(john);
  const padded = (bytes) => ({ [idOf('username:jo')]: noteText('username:jo', 2).padEnd(bytes, '#') });
  expect((await pushChange(padded(512 * 1024 + 1))).said).toContain(
    "it has 524,289 bytes, and idguard's limit is 512 KiB",
  );
  expect((await pushChange(padded(512 * 1024))).accepted).toBe(true);
});

test('a huge note is a finding, and the notes after it are still read', async () => {
  const result = await pushCapped((repo) => ({
    ['0'.repeat(40)]: { oid: hugeObject(repo, 'blob', 500 * 2 ** 20) },
    ['f'.repeat(40)]: noteText('username:jo', 2),
    ...john,
  }));
  expect(findingsIn(result.stderr)).toEqual(['error invalid-note', 'error note-id-mismatch']);
});

test('many large notes', async () => {
  const content = noteText('username:jo', 2).padEnd(500_000, '#');
  const files = Object.fromEntries(Array.from({ length: 400 }, (_, index) => [sha1(String(index)), content]));
  expect(await pushCapped(() => files)).toMatchObject(refusal('add up to more than 128 MiB'));
});

test('the size of serviceuser.db', async () => {
  const result = await pushCapped(
    (repo) => ({ 'serviceuser.db': { oid: hugeObject(repo, 'blob', 16 * 2 ** 20 + 1) } }),
    CONFIG,
  );
  expect(result).toMatchObject({
    status: 1,
    said: expect.stringMatching(/invalid-service-user-db.*limit is 16 MiB/),
  });
});

test('the size of a tree', async () => {
  expect(await pushCapped((repo) => hugeObject(repo, 'tree', 65 * 2 ** 20))).toMatchObject(
    refusal('the limit is 64 MiB'),
  );
});

test('the depth of a tree', async () => {
  expect(await pushCapped(() => ({ [`${'x/'.repeat(32)}file`]: '' }))).toMatchObject({ status: 1 });
  expect(await pushCapped(() => ({ [`${'x/'.repeat(33)}file`]: '' }))).toMatchObject(
    refusal('deeper than the limit of 32'),
  );
});

test.for([
  ['fan-out directories', hexNames],
  ['other directories', hexNames.map((name) => `dir${name}`)],
])('%s that repeat', async ([, names]) => {
  const result = await pushCapped(async (repo) => {
    let tree = await repo.tree({ ['0'.repeat(20)]: noteText('username:jo', 2) });
    for (let level = 0; level < 10; level++) tree = await repo.rawTree(names.map((name) => ['40000', name, tree]));
    return tree;
  });
  expect(result).toMatchObject(refusal('repeated subtrees lead to more than 100,000 entries'));
});

test('the commits in one push, unless only the tip is judged', async () => {
  const repo = await allUsers(john);
  const base = repo.tip();
  const commit = 'commit refs/heads/long\ncommitter A <a@example.com> 1800000000 +0000\ndata 0\n';
  mustRun('git', ['fast-import', '--quiet'], {
    cwd: repo.dir,
    input: `${commit}from ${base}\n${commit.repeat(20_000)}`,
  });
  const input = `${base} ${repo.tip('refs/heads/long')} ${NOTES}\n`;
  expect(capped(repo, ['hook', 'pre-receive'], input)).toMatchObject(refusal('more than 20,000 commits'));
  repo.configure({ commits: 'tip' });
  expect(capped(repo, ['hook', 'pre-receive'], input).status).toBe(0);
});

test('a mass of findings is counted, and not all kept', async () => {
  const repo = await allUsers(john);
  const base = repo.tip();
  const blob = await repo.object('blob', noteText('username:jo', 99, { email: 'no address' }));
  const ids = Array.from({ length: 60_000 }, (_, index) => sha1(String(index))).sort();
  const commit = await repo.set(NOTES, await repo.rawTree(ids.map((id) => ['100644', id, blob])), base);
  repo.configure({ 'rule.login-lost': 'off' });

  const hook = capped(repo, ['hook', 'pre-receive'], `${base} ${commit} ${NOTES}\n`);
  expect(hook).toMatchObject({ status: 1, stderr: expect.stringMatching(/^179,9\d\d more errors or warnings/m) });
  expect(JSON.parse(capped(repo, ['check', '--format=json']).stdout)).toMatchObject({
    errors: 180_001,
    omitted: 80_001,
  });
});
