import { expect, test } from 'vitest';
import { asWritten, fanOut, idOf, note, noteText, PASSWORD, sha1, users } from '../support/notes.js';
import { allUsers } from '../support/repo.js';
import { mustPaste } from '../support/run.js';
import { gerritSite } from '../support/site.js';

const bot = {
  ...note('username:BuildBot', 1, { password: PASSWORD }),
  ...note('mailto:Bot@example.com', 1, { email: 'Bot@example.com' }),
};

test('a name shows the stored spelling, the account and its other IDs', async () => {
  const { stdout, status } = (await allUsers({ ...bot, ...note('username:other', 2) })).idguard('lookup', 'BUILDBOT');
  expect(status).toBe(0);
  expect(stdout).not.toContain('note ID');
  expect(stdout).toContain("on account 1, stored as 'username:BuildBot'");
  expect(stdout).toContain('mailto:Bot@example.com, with email address Bot@example.com');
  expect(stdout).not.toContain('username:other');
});

test('a key, a key without a scheme, and an account', async () => {
  const repo = await allUsers({ ...bot, ...note('bare', 2), ...asWritten('gerrit:Lost', 1) });
  expect(repo.json('lookup', 'mailto:Bot@example.com')).toMatchObject({ status: 0, keys: [{ match: { account: 1 } }] });
  expect(repo.json('lookup', 'mailto:bot@example.com')).toMatchObject({
    keys: [{ match: null, misses: [{ cause: 'other-spelling' }] }],
  });
  expect(repo.json('lookup', 'bare').accounts).toMatchObject([{ account: 2 }]);
  expect(repo.json('lookup', '--account', '1').accounts).toMatchObject([
    { externalIds: [{}, {}], misses: [{ cause: 'wrong-id' }] },
  ]);
  expect(repo.idguard('lookup', 'Lost').stdout).toContain(`note ID: ${idOf('gerrit:Lost')}`);
  expect(repo.json('lookup', '--account', '9999')).toMatchObject({ status: 1, found: false });
});

test('in migration mode the spelling as typed goes first, then the lower-cased id', async () => {
  const repo = await allUsers({
    ...asWritten('username:Jane', 2),
    ...note('username:jo', 1),
    ...asWritten('username:Jo', 3),
  });
  const found = (name) => repo.json('lookup', '--mode=migration', name).keys[0].match?.account;
  expect(['Jane', 'JANE', 'Jo', 'JO'].map(found)).toEqual([2, undefined, 3, 1]);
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

test('an email leads to its accounts, with their names and whether they are active', async () => {
  const repo = await allUsers({
    ...note('gerrit:ann', 1, { email: 'ann@example.com' }),
    ...note('https://id/2', 2, { email: 'Ann@example.com' }),
  });
  await repo.setAccounts({ 1: { fullName: 'Ann Lee' }, 2: { active: false } });
  for (const text of ['ann@example.com', 'mailto:ann@example.com']) {
    const { status, accounts } = repo.json('lookup', text);
    expect(status).toBe(0);
    expect(accounts.map(({ account, fullName, active }) => [account, fullName, active]).sort()).toEqual([
      [1, 'Ann Lee', true],
      [2, null, false],
    ]);
  }
  expect(repo.idguard('lookup', 'ann@example.com').stdout).toContain('Account 2: inactive');
  expect(repo.json('lookup', '--account', '1', '--account', '2').accounts).toHaveLength(2);
  expect(repo.json('lookup', 'nobody@example.com').status).toBe(1);
});

test('a hidden note: what a running Gerrit finds, and what a restarted one does', async () => {
  const repo = await allUsers({ ...fanOut({ ...users(20), [idOf('username:Jo')]: jo }), ['0'.repeat(40)]: '' });
  expect(repo.json('lookup', 'username:Jo').keys[0].misses).toMatchObject([{ untilRestart: 1 }]);
  expect(repo.idguard('lookup', 'username:Jo').said).toMatch(
    /lost at the next restart.*A running Gerrit may still find it/,
  );
});

test('a name is lower-cased where logins do that', async () => {
  const notes = {
    ...note('username:buildbot', 1),
    ...note('gerrit:buildbot', 1),
    ...asWritten('username:DeployBot', 2),
  };
  const site = await gerritSite({ notes, config: '[auth]\ntype = LDAP\nuserNameToLowerCase = true\n' });
  const found = (name) => site.users.json('lookup', name).keys.map(({ match }) => match?.account);
  expect(found('BuildBot')).toEqual([1, undefined]);
  expect(found('DeployBot')).toEqual([undefined, undefined]);
  site.setConfig('[auth]\ntype = LDAP\n[ldap]\nlocalUsernameToLowerCase = true\n');
  expect(found('BuildBot')).toEqual([undefined, 1]);
  expect(found('DeployBot')).toEqual([2, undefined]);
  expect(site.users.json('lookup', 'DeployBot').logins[0]).toMatchObject({ way: 'web', outcome: 'refused' });
});

test.for(['README', 'ab/cdef.bak'])('it tells of the stray file %s, which may stop every login', async (path) => {
  const repo = await allUsers({ ...fanOut(users(20)), [path]: '' });
  const [notice] = repo.json('lookup', '--account', '1').notices;
  expect(notice).toContain(`'${path}' does not belong on this branch`);
  mustPaste(notice.split('To fix that, run: ')[1], '/');
  expect(repo.json('lookup', '--account', '1').notices.join()).not.toContain('is not a note');
});
