import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NotesReader } from '../../src/site/notes/reader.js';
import { withSite } from '../../src/site/site.js';
import { mixedPaths, runs } from '../support/generators.js';
import { asWritten, fanOut, idOf, many, NOTES, noteText, sha1, users } from '../support/notes.js';
import { allUsers, Repo } from '../support/repo.js';
import { useOracle } from './oracle.js';
import { VERSIONS } from './release.mjs';

const ask = useOracle(VERSIONS[0]);
const read = (repo, trees) => ask('read-tree', trees, repo.dir);

function expectAllSeen(repo, count) {
  const [seen] = read(repo, [repo.tip(`${NOTES}^{tree}`)]);
  const stored = Object.entries(repo.listing()).map(([path, oid]) => [
    path.replaceAll('/', '').toLowerCase(),
    oid,
    true,
  ]);
  expect(seen.toSorted()).toEqual(stored.toSorted());
  expect(seen).toHaveLength(count);
}

test('which notes of a mixed tree JGit finds', async () => {
  const repo = Repo.bare();
  const trees = [];
  for (const paths of fc.sample(mixedPaths, runs(800))) {
    trees.push(await repo.tree(Object.fromEntries(paths.map((path) => [path, path]))));
  }
  const answers = read(repo, trees);
  const visibilities = new Set();
  await withSite({ gitDir: repo.dir, commonDir: repo.dir }, {}, async ({ repository: { objects } }) => {
    for (const [index, tree] of trees.entries()) {
      const entries = [];
      for await (const notes of new NotesReader(objects).scan(tree)) entries.push(...notes.map(({ entry }) => entry));
      for (const { visibility } of entries) visibilities.add(visibility.kind);
      const ours = entries.filter(({ id, visibility }) => id && ['visible', 'blocking'].includes(visibility.kind));
      const found = answers[index].filter(([, , isFound]) => isFound).map(([id, oid]) => `${id} ${oid}`);
      expect(ours.map(({ id, oid }) => `${id} ${oid}`).sort(), entries.map(({ path }) => path).join(' ')).toEqual(
        found.sort(),
      );
    }
  });
  expect([...visibilities].sort()).toEqual(['blocked', 'blocking', 'misplaced', 'unsorted', 'visible']);
});

test('an upper-case name can make JGit list a note that it cannot find', async () => {
  const id = idOf('username:johndoe');
  const repo = await allUsers({ ...users(20), [id.toUpperCase()]: noteText('username:johndoe', 1) });
  expect(read(repo, [repo.tip(`${NOTES}^{tree}`)])[0]).toContainEqual([id, expect.any(String), false]);
  expect(repo.json('check').findings).toContainEqual(
    expect.objectContaining({ rule: 'hidden-note', keys: ['username:johndoe'] }),
  );
});

test.for([1, 256, 257, 3000])('a tree of %i notes that JGit wrote is read, migrated, and seen whole', async (count) => {
  const repo = Repo.bare();
  await repo.addAccounts(1024000);
  const keys = Array.from({ length: count }, (_, index) =>
    index % 2 ? `gerrit:corp\\é "${index}"` : `username:User${index}`,
  );
  const [tree] = ask('write-tree', [keys.join('\n')], repo.dir);
  await repo.set(NOTES, tree);
  expect(repo.json('check', '--mode=case-sensitive').findings.filter(({ rule }) => rule !== 'second-username')).toEqual(
    [],
  );
  expect(
    repo
      .json('lookup', '--mode=case-sensitive', '--account=1024000')
      .accounts[0].externalIds.map(({ key }) => key)
      .sort(),
  ).toEqual(keys.toSorted());

  expect(repo.json('migrate', '--to=case-insensitive').changes).toHaveLength(Math.ceil(count / 2));
  expectAllSeen(repo, count);
  repo.idguard('migrate', '--to=case-sensitive');
  expect(repo.tip(`${NOTES}^{tree}`)).toBe(tree);
});

test('directories are split exactly as JGit splits them, also at the second level', async () => {
  const crowded = [];
  for (let index = 0; crowded.length < 300; index++)
    if (sha1(`username:u${index}`).startsWith('ab')) crowded.push(`username:u${index}`);
  const keys = [...crowded, ...Array.from({ length: 100 }, (_, index) => `username:v${index}`)];
  const repo = Repo.bare();
  const [tree] = ask('write-tree', [keys.join('\n')], repo.dir);
  const oids = Object.values(repo.listing(tree));
  await repo.set(
    NOTES,
    many(oids.length, (index) => ({ [`note${index}`]: { oid: oids[index] } })),
  );
  repo.idguard('fix');
  expect(repo.tip(`${NOTES}^{tree}`)).toBe(tree);
});

test('JGit sees every note after rename and remove', async () => {
  const repo = await allUsers(fanOut({ ...users(300), ...asWritten('username:user7', 1) }));
  expect(repo.idguard('rename', 'user7', 'Seven', '--mode=case-insensitive').status).toBe(0);
  expect(repo.idguard('remove', 'gerrit:user8', 'gerrit:user9').status).toBe(0);
  expectAllSeen(repo, 299);
});

test('JGit sees every note after fix, however the tree was mixed', async () => {
  const repo = await allUsers();
  for (const paths of fc.sample(mixedPaths, runs(25)).filter((each) => each.length > 0)) {
    const files = Object.fromEntries(paths.map((path, index) => [path, noteText(`username:u${index}`, 1)]));
    await repo.set(NOTES, files);
    expect(repo.idguard('fix').status, paths.join(' ')).toBe(0);
    expectAllSeen(repo, Object.keys(files).length);
  }
});
