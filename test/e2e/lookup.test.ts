import { expect, test } from 'vitest';
import { asWritten, fanOut, idOf, note, noteText, PASSWORD, sha1, users } from '../support/notes.js';
import { allUsers } from '../support/repo.js';

const bot = {
  ...note('username:BuildBot', 1, { password: PASSWORD }),
  ...note('mailto:Bot@example.com', 1, { email: 'Bot@example.com' }),
};

test('a name shows the id, the stored spelling, the account and its other IDs', async () => {
  const { stdout, status } = (await allUsers({ ...bot, ...note('username:other', 2) })).idguard('lookup', 'BUILDBOT');
  expect(status).toBe(0);
  expect(stdout).toContain('note id 760a1054f05d5fe7a6110256d88e95fb71c700a0');
  expect(stdout).toContain("stored as 'username:BuildBot' on account 1");
  expect(stdout).toContain('mailto:Bot@example.com, email Bot@example.com');
  expect(stdout).not.toContain('username:other');
});

test('a key, a key without a scheme, and an account', async () => {
  const repo = await allUsers({ ...bot, ...note('bare', 2), ...asWritten('gerrit:Lost', 1) });
  expect(repo.json('lookup', 'mailto:Bot@example.com')).toMatchObject({ status: 0, keys: [{ match: { account: 1 } }] });
  expect(repo.json('lookup', 'mailto:bot@example.com')).toMatchObject({
    status: 1,
    keys: [{ misses: [{ cause: 'other-spelling' }] }],
  });
  expect(repo.json('lookup', 'bare').accounts).toMatchObject([{ account: 2 }]);
  expect(repo.json('lookup', '--account', '1').accounts).toMatchObject([
    { externalIds: [{}, {}], misses: [{ cause: 'wrong-id' }] },
  ]);
  expect(repo.json('lookup', '--account', '3')).toMatchObject({ status: 1, found: false });
});

test('in migration mode the lower-cased id goes first, then the spelling as typed', async () => {
  const repo = await allUsers({
    ...asWritten('username:Jane', 2),
    ...note('username:jo', 1),
    ...asWritten('username:Jo', 3),
  });
  const found = (name) => repo.json('lookup', '--mode=migration', name).keys[0].match?.account;
  expect(['Jane', 'JANE', 'Jo'].map(found)).toEqual([2, undefined, 1]);
});

const jo = noteText('username:Jo', 1);
test.for([
  ['wrong-id', { [sha1('username:Jo')]: jo }],
  ['wrong-id', { [idOf('username:Jo')]: noteText('username:joe', 1) }],
  ['hidden', { ...fanOut(users(20)), [idOf('username:Jo')]: jo }],
  ['hidden', { ...fanOut(users(20)), 'new/jo.txt': jo }],
  ['hidden', { ...fanOut({ ...users(20), [idOf('username:Jo')]: jo }), ['0'.repeat(40)]: '' }],
  ['unreadable', { [idOf('username:Jo')]: `\ufeff${jo}` }],
])('nothing found, because: %s', async ([cause, files]) => {
  expect((await allUsers(files)).json('lookup', 'username:Jo')).toMatchObject({
    status: 1,
    keys: [{ match: null, misses: [{ cause }] }],
  });
});
