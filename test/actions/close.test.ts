import { expect, test } from 'vitest';
import {
  ADMINISTRATORS,
  asWritten,
  CONFIG,
  NOTES,
  PASSWORD,
  person,
  SSH_KEY,
  sha1,
  TOKEN,
  userRef,
} from '../support/notes.js';
import { commandsIn, mustPaste, saved } from '../support/run.js';
import { BY_HEADER, gerritSite, WITH_URL } from '../support/site.js';

const LEAVER = {
  ...asWritten('gerrit:leila', 2, { email: 'leila@example.com' }),
  ...asWritten('username:leila', 2, { password: PASSWORD }),
  ...asWritten('imported:7@elsewhere', 2),
};

async function siteWith(entry = 'creatorId = 1') {
  const notes = { ...person('root', 1), ...person('kim', 4), ...LEAVER, ...asWritten('username:bot', 3) };
  const project = { ...ADMINISTRATORS, 'serviceuser.db': `[user "bot"]\n${entry}\n` };
  const site = await gerritSite({ notes, project, config: BY_HEADER + WITH_URL });
  const files = { ...SSH_KEY, ...TOKEN };
  await site.users.setAccounts({
    2: { fullName: 'Leila Aziz', preferredEmail: 'leila@example.com', status: 'on leave', files },
  });
  await site.users.setAccounts({ 4: {} });
  await site.users.setGroup('Administrators', [1]);
  await site.users.setGroup('Team', [2]);
  site.pretendRunning();
  const everything = () => [site.users.listing(NOTES), site.users.listing(userRef(2)), site.projects.listing(CONFIG)];
  return { ...site, everything, json: (...args) => site.users.json(...args) };
}

const MEMBER = `groups/${sha1('Team')}/members/2`;

test('ends every access, keeps the names, and is undone with its groups', async () => {
  const { json, everything, users } = await siteWith();
  const before = everything();
  const { status, commands, undo } = json('close', '2');
  expect(status).toBe(0);
  expect(commands.find((command) => command.includes(MEMBER))).toContain('-X DELETE');
  const [account] = json('lookup', 'leila').accounts;
  expect(account).toMatchObject({ active: false, sshKeys: [], tokens: [], fullName: 'Leila Aziz' });
  expect(account.externalIds).toHaveLength(3);
  expect(Object.values(users.files()).join()).not.toContain(PASSWORD);

  await users.setGroup('Team', []);
  const undone = JSON.parse(mustPaste(`${undo} --format json`, '/').stdout);
  expect(undone.commands.find((command) => command.includes(MEMBER))).toContain('-X PUT');
  expect(json('lookup', 'leila').accounts).toMatchObject([{ active: true, sshKeys: ['one'], tokens: ['default'] }]);
  expect(everything()[0]).toEqual(before[0]);
});

test('lookup frees the names of a closed account for a new employee', async () => {
  const { json, users } = await siteWith();
  json('close', '2');
  expect(json('lookup', 'leila').logins[0].fix).toContain('close 2 --free-names');
  const webLogin = () => json('lookup', 'leila', '--email', 'leila.b@example.com').logins[0];
  expect(webLogin().commands[0]).toContain('close 2 --free-names');
  mustPaste(webLogin().commands[0], '/');
  expect(webLogin().outcome).toBe('new-account');
  expect(users.files()).toMatchObject(asWritten('imported:7@elsewhere', 2));
  expect(json('check').findings).toEqual([]);
});

test('--erase leaves the name in no current file and in no new commit message', async () => {
  const { json, users, projects } = await siteWith('creatorId = 2\ncreatedBy = leila');
  const { status, notices } = json('close', '2', '--erase', '--service-users-to', '1');
  expect([status, notices.join()]).toEqual([0, expect.stringContaining('cannot erase')]);
  const texts = [
    [users, NOTES],
    [users, userRef(2)],
    [projects, CONFIG],
  ].flatMap(([repo, ref]) => [...Object.values(repo.files(ref)), repo.git('log', '-1', '--format=%B', ref)]);
  expect(texts.join()).not.toMatch(/leila|aziz|on leave/i);
});

test('is refused while it would strand a service user, and the printed command hands it over', async () => {
  const { idguard, everything, projects } = await siteWith('creatorId = 2');
  const before = everything();
  const { status, said } = idguard('close', '2');
  expect([status, said, everything()]).toEqual([1, expect.stringContaining('--service-users-to'), before]);
  expect(idguard('close', '2', '--service-users-to', '1').status).toBe(0);
  expect(projects.read('serviceuser.db', CONFIG)).toContain('creatorId = 1');
});

test.for([
  ['an unknown account', '9999', '9999 does not exist'],
  ['the last administrator', '1', 'administrator'],
  ['an unreadable account file', '2', 'tokens.config', { 'tokens.config': '[' }],
])('refuses %s', async ([, account, words, files]) => {
  const { idguard, everything, users } = await siteWith(`creatorId = 3`);
  if (files) await users.setAccounts({ 2: { files } });
  const before = everything();
  expect(idguard('close', account)).toMatchObject({ status: 1, said: expect.stringContaining(words) });
  expect(everything()).toEqual(before);
});

test('is a line of a plan, also for an account that is inactive', async () => {
  const { json, users } = await siteWith();
  await users.setAccounts({ 2: { active: false, files: SSH_KEY } });
  expect(json('apply', saved('close 2\n')).status).toBe(0);
  expect(json('lookup', 'leila').accounts).toMatchObject([{ active: false, sshKeys: [] }]);
});

test('remove --account says what stays, and its advice closes the account', async () => {
  const { idguard, json } = await siteWith();
  const { stdout, said } = idguard('remove', '--account', '2');
  expect(said).not.toMatch(/loses[^.]*(group|SSH key)/);
  mustPaste(
    commandsIn(stdout).find((command) => command.startsWith('idguard close')),
    '/',
  );
  expect(json('lookup', '--account', '2').accounts).toMatchObject([{ active: false, sshKeys: [] }]);
});

const undoArgs = ({ undo }) => undo.split(' ').slice(1, 3);

test('is refused where the next login would activate the account again', async () => {
  const { json, setConfig } = await siteWith();
  setConfig('[auth]\n\ttype = LDAP\n\tautoUpdateAccountActiveStatus = true\n');
  expect(json('close', '2')).toMatchObject({ status: 1, reasons: ['unchecked'] });
  expect(json('close', '2', '--allow', 'unchecked').status).toBe(0);
});

test('leaves the account in a blocked group, so that a later merge cannot lift the block', async () => {
  const { json, users, projects } = await siteWith();
  const files = projects.files(CONFIG);
  files.groups += `${await users.setGroup('Contractors', [2])}\tContractors\n`;
  files['project.config'] += '[access "refs/*"]\n\tread = block group Contractors\n';
  await projects.set(CONFIG, files, projects.tip(CONFIG));
  expect(json('close', '2').commands.filter((command) => command.includes('/members/'))).toEqual([
    expect.stringContaining(MEMBER),
  ]);
  expect(json('merge', '2', '--into', '1')).toMatchObject({ status: 1, reasons: ['block-rule'] });
});

test.for([
  [
    ['merge', '2', '--into', '4'],
    ['close', '4'],
  ],
  [
    ['close', '2'],
    ['close', '2', '--erase'],
  ],
])('%j is only undone after the later %j', async ([first, second]) => {
  const { json, users, everything } = await siteWith();
  const before = everything()[0];
  const edits = [json(...first), json(...second)];
  expect(json(...undoArgs(edits[0]))).toMatchObject({
    status: 1,
    failures: [{ message: expect.stringContaining('closed since') }],
  });
  expect(edits.reverse().map((edit) => json(...undoArgs(edit)).status)).toEqual([0, 0]);
  expect([everything()[0], users.files(userRef(4)).authorized_keys]).toEqual([before, undefined]);
});

test('an account whose only section has an empty subsection is closed', async () => {
  const { json, users } = await siteWith();
  await users.set(userRef(4), { 'account.config': '[account ""]\n' }, users.tip(userRef(4)));
  expect(json('close', '4').status).toBe(0);
  expect(users.read('account.config', userRef(4))).toMatch(/\[account\]\n\tactive = false/);
});

test('a plan that erases two accounts says for both what it cannot erase', async () => {
  const { json } = await siteWith();
  const { notices } = json('apply', saved('close 2 --erase\nclose 4 --erase'));
  expect(notices).toContainEqual(expect.stringContaining('what else has the name of account 2, 4'));
});

test('a later commit on a closed account does not let an earlier merge be undone', async () => {
  const { json, users } = await siteWith();
  const merged = json('merge', '2', '--into', '4');
  json('close', '4');
  await users.set(userRef(4), { ...users.files(userRef(4)), 'preferences.config': '' }, users.tip(userRef(4)));
  expect(json(...undoArgs(merged)).failures).toMatchObject([{ message: expect.stringContaining('closed since') }]);
});

test.for(['merge 2 --into 4\nclose 4', 'close 2\nmerge 2 --into 4'])('a plan cannot do both: %j', async (plan) => {
  expect((await siteWith()).json('apply', saved(plan))).toMatchObject({ status: 1, failures: [{ line: 2 }] });
});

test('a change of groups alone gets a commit, and an undo', async () => {
  const { json, users } = await siteWith();
  await users.setAccounts({ 4: { active: false } });
  await users.setGroup('Team', [4]);
  const closed = json('close', '4');
  await users.setGroup('Team', []);
  expect(json(...undoArgs(closed)).commands).toContainEqual(expect.stringMatching(/-X PUT .*members\/4$/));
});

test('--erase also deletes the files that idguard does not read, and undo restores them', async () => {
  const { json, users } = await siteWith();
  await users.setAccounts({ 2: { files: { queries: 'mine\towner:leila\n', 'destinations/leila': '' } } });
  const before = users.listing(userRef(2));
  const erased = json('close', '2', '--erase');
  expect(Object.keys(users.files(userRef(2)))).toEqual(['account.config']);
  json(...undoArgs(erased));
  expect(users.listing(userRef(2))).toEqual(before);
});

test('the undo of another plan does not count as the undo of a close', async () => {
  const { json } = await siteWith();
  const merged = json('merge', '2', '--into', '4');
  const other = json('apply', saved('remove --email leila@example.com --account 4\nadd oauth:1 --account 1'));
  json('apply', saved('close 4\nadd oauth:2 --account 1'));
  expect(json(...undoArgs(other)).status).toBe(0);
  expect(json(...undoArgs(merged)).failures).toMatchObject([{ message: expect.stringContaining('closed since') }]);
});

test('the undo of an undo closes the account again', async () => {
  const { json } = await siteWith();
  const merged = json('merge', '2', '--into', '4');
  const closedAgain = json(...undoArgs(json(...undoArgs(json('close', '4')))));
  expect(json(...undoArgs(merged)).failures).toMatchObject([{ message: expect.stringContaining('closed since') }]);
  json(...undoArgs(closedAgain));
  expect(json(...undoArgs(merged)).status).toBe(0);
});

test('says when the person may have another account, with a command that shows it', async () => {
  const site = await gerritSite({
    notes: { ...person('kim', 1), ...person('Kim', 2), ...person('ann', 3) },
    config: BY_HEADER,
  });
  await site.users.setAccounts({ 1: { fullName: 'Kim Lee' }, 2: { fullName: 'Kim Lee' } });
  function lookedUpAfter(account) {
    const notice = site.users
      .json('close', account, '--dry-run')
      .notices.find((text) => text.includes('still have access'));
    return notice && mustPaste(notice.split('run: ')[1], '/').said;
  }
  expect(lookedUpAfter('3')).toBeUndefined();
  expect(lookedUpAfter('2')).toContain('Account 1: Kim Lee, active');
  site.users.json('merge', '2', '--into', '1');
  expect(lookedUpAfter('1')).toBeUndefined();
  expect(lookedUpAfter('2')).toContain('Account 1: Kim Lee, active');
});
