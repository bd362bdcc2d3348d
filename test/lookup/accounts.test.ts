import { expect, test } from 'vitest';
import { ADMINISTRATORS, asWritten, CONFIG, PASSWORD, person, serviceUsers, sha1, sshKey } from '../support/notes.js';
import { commandsIn, mustPaste } from '../support/run.js';
import { BY_HEADER, gerritSite } from '../support/site.js';

const NOTES = { ...person('ann', 1, 'ann@example.com'), ...person('alee', 2), ...asWritten('username:BuildBot', 3) };

async function siteWith(accounts = {}, entry = 'creatorId = 1') {
  const project = { ...ADMINISTRATORS, 'serviceuser.db': `[user "BuildBot"]\n${entry}\n` };
  const site = await gerritSite({ notes: NOTES, project, config: BY_HEADER });
  await site.users.setAccounts(accounts);
  return { ...site, lookup: (...args) => site.users.json('lookup', ...args) };
}

const token = (more) => `[token "ci"]\n\thash = ${PASSWORD}\n${more}`;

test.for([
  ['ssh', 'authorized_keys', `${sshKey(1)} laptop\n`, undefined],
  ['ssh', 'authorized_keys', `${sshKey(1).slice(0, -8)} laptop\n`, "'laptop'"],
  ['ssh', 'authorized_keys', `# EXPIRES 2999-01-01T00:00:00Z ${sshKey(1)} laptop\n`, "'laptop'"],
  ['http', 'tokens.config', token('\texpiration = tomorrow\n'), "'ci'"],
  ['http', 'tokens.config', token('\texpiration = 2999-01-01T00:00:00Z\n'), undefined],
  ['http', 'tokens.config', token('\texpiration = 2020-01-01T00:00:00Z\n'), "'ci'"],
])('a login over %s depends on %s: %#', async ([way, file, text, named]) => {
  const { lookup } = await siteWith({ 1: { files: { [file]: text } } });
  const login = lookup('ann').logins.find((each) => each.way === way);
  expect(login).toMatchObject(
    named ? { outcome: 'refused', message: expect.stringContaining(named) } : { outcome: 'reaches' },
  );
});

test.for([
  ['full name', { 1: { fullName: 'Änn Lee' }, 2: { fullName: 'ann LEE' } }],
  ['preferred email address', { 2: { preferredEmail: 'Ann@example.com' } }],
])('a second account with the same %s is found from either name', async ([, accounts]) => {
  const { lookup } = await siteWith(accounts);
  expect(['ann', 'alee'].map((name) => lookup(name).otherAccounts)).toMatchObject([[{ account: 2 }], [{ account: 1 }]]);
});

test.for([
  'Ann Lee <ann@example.com>',
  'a/1',
  '[2024-05-01T10:00:00.000Z] 1a2b3c4d [SSHD] ann - AUTH FAILURE FROM 10.0.0.1 no-matching-key',
  'remote: ERROR: commit 1234abc: email address ann@example.com is not registered in your account, and you lack',
  '[2024-05-01T10:00:00.000Z] 1a2b3c4d [SSHD] ann a/1 LOGIN FROM 10.0.0.1',
  '[2024-05-01T10:00:00.000Z] [HTTP-1] WARN Authentication failed for ann: password does not match',
])('%s names an account', async (text) => {
  expect((await siteWith()).lookup(text).accounts).toMatchObject([{ account: 1 }]);
});

test('a line of the log that names nobody is not taken for a name', async () => {
  const { idguard } = await siteWith();
  expect(idguard('lookup', 'Authentication error, account not found')).toMatchObject({
    status: 2,
    said: expect.stringContaining('does not say whose login'),
  });
});

test('--email says whether the account has the address, and how to add it', async () => {
  const { lookup, idguard } = await siteWith();
  expect(lookup('ann', '--email', 'ANN@example.com').hasEmail).toMatchObject({ has: true });
  expect(lookup('alee', '--email', 'ann@example.com').hasEmail).toMatchObject({ has: false, fix: null });
  mustPaste(commandsIn(idguard('lookup', 'ann', '--email', 'a@example.org').stdout), '/');
  expect(lookup('ann', '--email', 'a@example.org').hasEmail).toMatchObject({ has: true });
});

test('a service user is shown with its creator and its owners, who are shown with it', async () => {
  const { lookup, users, idguard } = await siteWith({}, `creatorId = 1\nowner = ${sha1('Team')}`);
  await users.setGroup('Team', [1]);
  expect(lookup('BuildBot').accounts).toMatchObject([{ serviceUser: { creator: 1, owner: { name: 'Team' } } }]);
  expect(idguard('lookup', 'BuildBot').stdout).not.toContain('idguard add');
  expect(['ann', 'alee'].map((name) => lookup(name).accounts[0].serviceUsers)).toEqual([['BuildBot'], []]);
  expect(
    users
      .json('list')
      .accounts.slice(0, 3)
      .map(({ serviceUser }) => serviceUser),
  ).toEqual([false, false, true]);
});

test('where only the case differs, the migration comes before the rename', async () => {
  const { idguard } = await siteWith({ 3: { files: { authorized_keys: sshKey(1) } } });
  expect(commandsIn(idguard('lookup', 'buildbot').stdout).map((command) => command.split(' ')[1])).toEqual([
    'plan',
    'rename',
  ]);
});

test('says that the plugin rejects a service user', async () => {
  const { idguard } = await siteWith({ 1: { active: false } });
  expect(idguard('lookup', 'BuildBot').said).toContain('rejects the commits');
});

test("a full name alone is no reason to suggest a merge with an administrator's account", async () => {
  const { lookup, users } = await siteWith({ 1: { fullName: 'Admin' }, 2: { fullName: 'Admin' } });
  await users.setGroup('Administrators', [1]);
  for (const name of ['ann', 'alee']) expect(lookup(name)).toMatchObject({ otherAccounts: [{}], merge: null });
});

test("fix does not give an entry's owners an administrator's account", async () => {
  const { users, projects } = await siteWith();
  await users.setGroup('Administrators', [1, 3]);
  await projects.set(CONFIG, { ...ADMINISTRATORS, ...serviceUsers('buildbot') }, projects.tip(CONFIG));
  for (const repo of [users, projects])
    expect(repo.json('fix')).toMatchObject({ status: 1, reasons: ['other-account'] });
});

test('no command moves a ref on a server with a global ref database', async () => {
  const { users, setConfig } = await siteWith({ 1: { active: 'flase' } });
  setConfig('[gerrit]\n\tinstallDbModule = com.googlesource.gerrit.plugins.multisite.GitModule\n');
  users.setRef('refs/sequences/accounts', await users.object('blob', '1'));
  const { findings } = users.json('check', '--rule', 'unreadable-account', '--rule', 'account-sequence-behind');
  expect(findings.map(({ commands }) => commands)).toEqual([[], []]);
});
