// Nothing that was revoked or turned off starts working again, in a merge or in an undo.
import { expect, test } from 'vitest';
import { asWritten, NOTES, PASSWORD, person, SSH_KEY, sshKey, TOKEN, userRef } from '../support/notes.js';
import { mustPaste, saved } from '../support/run.js';
import { BY_HEADER, gerritSite } from '../support/site.js';

const MERGE = ['merge', '2', '--into', '1'];
const WITH_PASSWORD = asWritten('username:ann2', 2, { password: PASSWORD });

async function usersOf(notes, accounts, config = '') {
  const { users } = await gerritSite({ notes, config: BY_HEADER + config });
  await users.setAccounts(accounts);
  return users;
}

const accountOf = (users, id) => users.json('lookup', '--account', `${id}`).accounts[0];
const both = { ...person('ann', 1), ...person('ann2', 2) };

test('a password that Gerrit no longer reads does not become a token', async () => {
  const accounts = { 1: { files: { 'tokens.config': '[token "ci"]\n\thash = bcrypt0:4:a:b\n' } } };
  const users = await usersOf({ ...both, ...WITH_PASSWORD }, accounts, 'httpPasswordFallbackEnabled = false\n');
  expect(users.json(...MERGE).status).toBe(0);
  expect(users.read('tokens.config', userRef(1))).not.toContain(PASSWORD);
});

test("an inactive account's password does not move with its username", async () => {
  const users = await usersOf({ ...asWritten('gerrit:ann', 1), ...WITH_PASSWORD }, { 2: { active: false } });
  expect(users.json(...MERGE).status).toBe(0);
  expect(users.files()).toEqual({ ...asWritten('gerrit:ann', 1), ...asWritten('username:ann2', 1) });
});

test('an undo does not bring back an SSH key or a token that was deleted after the merge', async () => {
  const keys = { authorized_keys: `${sshKey('AAAA')} stolen\n${sshKey('BBBB')} desk\n` };
  const users = await usersOf(both, { 2: { files: { ...keys, ...TOKEN } } });
  const { undo } = users.json(...MERGE);
  await users.setAccounts({ 1: { files: { authorized_keys: `# DELETED\n${sshKey('BBBB')} desk\n` } } });
  mustPaste(undo, '/');
  expect(accountOf(users, 2)).toMatchObject({ active: true, sshKeys: ['desk'], tokens: [] });
});

test('an undo does not bring back a password that was changed after the merge', async () => {
  const users = await usersOf({ ...both, ...WITH_PASSWORD }, {});
  const { undo } = users.json(...MERGE);
  const changed = asWritten('username:ann', 1, { password: PASSWORD.replace('c2VjcmV0', 'b3RoZXJz') });
  await users.set(NOTES, { ...users.files(), ...changed }, users.tip());
  mustPaste(undo, '/');
  expect(users.files()).toEqual({ ...both, ...changed });
});

test.for([
  'remove username:ann\nmerge 2 --into 1',
  'merge 2 --into 1\nremove --password --account 1',
  'remove --password --account 1\nmerge 2 --into 1',
])('an undo brings back the passwords that its own plan removed: %j', async (plan) => {
  const own = asWritten('username:ann', 1, { password: PASSWORD.replace('c2VjcmV0', 'b3RoZXJz') });
  const users = await usersOf({ ...both, ...own, ...WITH_PASSWORD }, { 2: { files: SSH_KEY } });
  const before = users.files();
  mustPaste(users.json('apply', saved(plan)).undo, '/');
  expect(users.files()).toEqual(before);
});

test('the undo of an undo does not copy a password that was removed in between', async () => {
  const users = await usersOf({ ...both, ...WITH_PASSWORD }, {});
  const undoOf = ({ undo }) => undo.split(' ').slice(1, 3);
  const undone = users.json(...undoOf(users.json(...MERGE)));
  users.json('remove', '--password', '--account', '2');
  expect(users.json(...undoOf(undone)).status).toBe(0);
  expect(Object.values(users.files()).join()).not.toContain(PASSWORD);
});

test('an undo does not activate an account of somebody who was deactivated after the merge', async () => {
  const users = await usersOf(both, { 2: { files: SSH_KEY } });
  const { undo } = users.json(...MERGE);
  await users.setAccounts({ 1: { active: false, files: { authorized_keys: `${sshKey('AAAA')} one\n` } } });
  mustPaste(undo, '/');
  expect([1, 2].map((id) => accountOf(users, id).active)).toEqual([false, false]);
});
