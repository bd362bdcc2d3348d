import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Git } from '../../src/git/command.js';
import { listRefs, RefFiles, refsThroughGit } from '../../src/git/refs.js';
import { note } from '../support/notes.js';
import { allUsers, Repo } from '../support/repo.js';
import { testFirstOf } from '../support/tables.js';

testFirstOf(['sorted', 'unsorted'])('refs read from files (%s) are those that git reads', async (order) => {
  const repo = Repo.bare();
  await repo.addAccounts(...Array.from({ length: 2500 }, (_, index) => index * 7));
  repo.git('pack-refs', '--all');
  await repo.addAccounts(7, 5);
  repo.git('symbolic-ref', 'refs/users/self', 'refs/users/07/7');
  const packed = join(repo.dir, 'packed-refs');
  if (order === 'unsorted')
    writeFileSync(packed, `${readFileSync(packed, 'utf8').split('\n').slice(1, -1).reverse().join('\n')}\n`);

  const location = { gitDir: repo.dir, commonDir: repo.dir };
  const [files, git] = [new RefFiles(location), refsThroughGit(new Git('git', location))];
  const names = listRefs(git, 'refs/users/');
  expect(listRefs(files, 'refs/users/')).toEqual(names);
  expect(names.map((name) => files.get(name)).join('\n')).toBe(repo.git('for-each-ref', '--format=%(objectname)'));
  for (const name of ['refs/users/07/7', 'refs/users/00/70', 'refs/users/07', 'refs/users/99/9999']) {
    expect(files.get(name)).toBe(git.get(name));
  }
});

test('a symbolic ref to nothing is skipped', async () => {
  const server = await allUsers(note('gerrit:jo', 1));
  const clone = server.checkOut();
  for (const ref of ['refs/remotes/origin/meta/external-ids', 'refs/users/07/7'])
    clone.git('symbolic-ref', ref, 'refs/gone');
  expect(clone.json('check')).toMatchObject({ status: 0, errors: 0 });
});
