import { expect, test } from 'vitest';
import { expectRefusal, pair, siteWith } from '../support/edits.js';
import { asWritten, fanOut, note, noteText, person, sha1, users } from '../support/notes.js';
import { allUsers } from '../support/repo.js';
import { john } from '../support/rules.js';

const files = {
  ...john,
  ...asWritten('username:JohnDoe', 2),
  ...note('mailto:jd@example.com', 2),
  ...note('gerrit:x', 3),
};

test('keys, by their exact spelling', async () => {
  const repo = await allUsers(files);
  expectRefusal(repo, ['remove', 'gerrit:x', 'username:JOHNDOE'], 'Type it exactly as it is stored');
  repo.idguard('remove', 'username:JohnDoe', 'gerrit:x');
  expect(repo.files()).toEqual({ ...john, ...note('mailto:jd@example.com', 2) });
});

test('accounts, but not the last note', async () => {
  const repo = await allUsers({ ...fanOut(files), 'ff.txt': noteText('gerrit:hidden', 2) });
  repo.idguard('remove', '--account', '2', '--account', '3');
  expect(repo.files()).toEqual(fanOut(john));
  expectRefusal(repo, ['remove', '--account', '2'], 'has no external IDs');
  expect(expectRefusal(repo, ['remove', '--account', '1'], 'the hook would reject').findings[0].rule).toBe(
    'mass-removal',
  );
  repo.git('fsck', '--strict');
});

test('a key that two accounts have needs --account', async () => {
  const repo = await allUsers({ ...john, [sha1('x')]: noteText('username:johndoe', 2) });
  expectRefusal(repo, ['remove', 'username:johndoe'], 'is ambiguous');
  repo.idguard('remove', 'username:johndoe', '--account', '2');
  expect(repo.files()).toEqual(john);
});

test('a result that the hook would reject is refused', async () => {
  const files = {
    ...fanOut(users(20)),
    [`00/${'0'.repeat(38)}`]: noteText('gerrit:first', 2),
    [`01${'0'.repeat(38)}`]: '',
  };
  const { findings } = expectRefusal(await allUsers(files), ['remove', 'gerrit:first'], 'the hook would reject');
  expect(findings).toMatchObject([{ rule: 'invalid-note' }, { rule: 'hidden-note' }]);
});

test('remove --email, from notes and the preferred email', async () => {
  const mail = asWritten('mailto:ray@example.com', 1, { email: 'ray@example.com' });
  const { users: repo } = await siteWith({ ...pair, ...mail });
  expect(repo.json('remove', '--email', 'ray@example.com', '--account', '1').notices).toEqual([
    expect.stringContaining('change it at the login provider'),
  ]);
  expect(repo.files()).toEqual({ ...pair, ...person('bob', 1) });
  expect(repo.account(1)).toBe('[account]\n');
  expectRefusal(repo, ['remove', '--email', 'diaz@example.com', '--account', '1'], 'does not have the email');
});
