// Gerrit cannot read a note in UTF-16 or with a byte-order mark, but `fix` can. So no edit may leave one behind as it was.

import { describe, expect, test } from 'vitest';
import { inMemory } from '../support/memory.js';
import { asWritten, idOf, NOTES, noteText, PASSWORD, person, sha1, utf16 } from '../support/notes.js';
import { allUsers } from '../support/repo.js';
import { mustPaste } from '../support/run.js';

const NEW_PASSWORD = PASSWORD.replace('bcrypt0:4', 'bcrypt0:5');
const username = (name, password) => noteText(`username:${name}`, 2, { password });
const others = { ...person('ann', 1), ...asWritten('gerrit:jo', 2) };

describe.for([
  ['UTF-16', utf16],
  ['a byte-order mark', (text) => `\ufeff${text}`],
])('a username that is saved with %s', ([, save]) => {
  const files = { ...others, [idOf('username:jo')]: save(username('jo', PASSWORD)) };

  test.for([
    ['rename jo joe', { ...asWritten('gerrit:joe', 2), [idOf('username:joe')]: username('joe', PASSWORD) }],
    ['close 2', person('jo', 2)],
    ['close 2 --erase', {}],
    ['remove --account 2', {}],
  ])('is included in "%s"', async ([line, left]) => {
    expect((await inMemory(files)).edit(line).files).toEqual({ ...person('ann', 1), ...left });
  });

  test('does not stay on an account that is merged', async () => {
    const { files: left } = (await inMemory(files, { accounts: { 2: { active: false } } })).edit('merge 2 --into 3');
    expect(left).toEqual({ ...person('ann', 1), ...person('jo', 3) });
  });

  test('is found through the index, and the undo restores its bytes', async () => {
    const repo = await allUsers(files);
    const before = repo.listing();
    const { undo } = repo.json('remove', '--account', '2');
    expect(repo.files()).toEqual(person('ann', 1));
    mustPaste(undo, repo.dir);
    expect(repo.listing()).toEqual(before);
  });

  test.for([
    [['fix'], 'jo'],
    [['rename', 'jo', 'joe'], 'joe'],
  ])('keeps a password that was set after %j, if that is undone', async ([args, name]) => {
    const repo = await allUsers(files);
    const { newCommit } = repo.json(...args);
    await repo.set(NOTES, { ...repo.files(), [idOf(`username:${name}`)]: username(name, NEW_PASSWORD) }, repo.tip());
    repo.json('undo', newCommit);
    expect(repo.files()).toEqual({ ...others, [idOf('username:jo')]: username('jo', NEW_PASSWORD) });
  });

  test('is the version that a plan suggests to keep, if an older one is misplaced', async () => {
    const misplaced = sha1('elsewhere');
    const [entry] = await (await inMemory({ ...files, [misplaced]: username('jo', NEW_PASSWORD) })).plan();
    expect(entry.choices.map(({ edits }) => edits.map((edit) => edit.path ?? edit.keys))).toEqual([
      [['username:jo']],
      [idOf('username:jo')],
    ]);
  });
});
