import { expect, test } from 'vitest';
import { asWritten, noteText, person, SSH_KEY, sha1, TOKEN } from '../support/notes.js';
import { allUsers } from '../support/repo.js';
import { commandsIn, mustPaste, saved } from '../support/run.js';
import { BY_HEADER, CASE_INSENSITIVE, gerritSite, LDAP, LOWER_CASING_LDAP } from '../support/site.js';

const outcomes = ({ logins }) => logins.map(({ way, outcome, account }) => `${way} ${account ?? outcome}`);
const wen = {
  ...asWritten('username:wen', 1),
  ...asWritten('mailto:wen@example.com', 1, { email: 'wen@example.com' }),
};
const KEYCLOAK = '[auth]\ntype = OAUTH\n[plugin "gerrit-oauth-provider-keycloak-oauth"]\nclient-id = review\n';

test.for([
  ['no key, by name', BY_HEADER, wen, ['wen'], 'add gerrit:wen --account 1'],
  ['no key, by the key in the log', BY_HEADER, wen, ['username:wen'], 'add gerrit:wen --account 1'],
  ['no key, by the address in the log', BY_HEADER, wen, ['wen@example.com'], 'add gerrit:wen --account 1'],
  ["no provider's key", KEYCLOAK, wen, ['wen'], 'add keycloak-oauth:wen --account 1'],
  [
    "a provider's key and the address",
    KEYCLOAK,
    wen,
    ['keycloak-oauth:7', '--email', 'wen@example.com'],
    'add keycloak-oauth:7',
  ],
  [
    'a new name',
    LDAP,
    person('old', 1, 'w@example.com'),
    ['wen', '--email', 'w@example.com'],
    'rename gerrit:old gerrit:wen',
  ],
  ['a space', LDAP, { ...wen, ...asWritten('gerrit:wen ', 1) }, ['wen'], "rename 'gerrit:wen ' gerrit:wen"],
  ['a capital', LOWER_CASING_LDAP, person('Wen', 1), ['Wen'], 'rename gerrit:Wen gerrit:wen'],
  ['a wrong id', BY_HEADER, { ...wen, [sha1('x')]: noteText('gerrit:wen', 1) }, ['wen'], 'fix'],
  ['a split name', BY_HEADER, { ...wen, ...asWritten('gerrit:wen', 2) }, ['wen'], 'merge 2 --into 1'],
])('%s: the printed command mends the web login', async ([, config, notes, args, command]) => {
  const site = await gerritSite({ notes, config });
  const [web] = site.users.json('lookup', ...args).logins;
  expect(web).toMatchObject({
    way: 'web',
    outcome: 'refused',
    commands: [expect.stringContaining(`idguard ${command}`)],
  });
  expect(commandsIn(site.users.idguard('lookup', ...args).stdout)).toContain(web.commands[0]);
  mustPaste(web.commands, '/');
  expect(site.users.json('lookup', ...args).logins[0]).toMatchObject({ outcome: 'reaches', account: 1, fix: null });
});

test.for([
  ['HTTP', BY_HEADER, ['web 1', 'http 1', 'ssh 1']],
  ['LDAP', LDAP, ['web 1', 'http 1', 'http refused', 'ssh 1']],
  ['HTTP_LDAP passwords', `${LDAP}gitBasicAuthPolicy = HTTP_LDAP\n`, ['web 1', 'http 1', 'http 1', 'ssh 1']],
])('each way in, and the groups, with %s', async ([, config, expected]) => {
  const site = await gerritSite({ notes: person('wen', 1), config });
  await site.users.setAccounts({ 1: { files: { ...SSH_KEY, ...TOKEN } } });
  await site.users.setGroup('Release', [1]);
  await site.users.setGroup('Others', [11]);
  expect(outcomes(site.users.json('lookup', 'wen'))).toEqual(expected);
  expect(site.idguard('lookup', 'wen').stdout).toContain(' Release\n');
});

test('what is not known is said with "if"', async () => {
  const site = await gerritSite({ notes: asWritten('username:Wen', 1), config: LDAP });
  expect(site.users.json('lookup', 'wen').logins[0].message).toMatch(
    /cannot log in .* assuming that the login sends the username 'Wen'$/,
  );
});

test('an account that does not exist is not found', async () => {
  const site = await gerritSite({ notes: { ...wen, ...person('zed', 9) }, config: BY_HEADER });
  const result = site.users.json('lookup', 'zed');
  expect(result).toMatchObject({ status: 1, accounts: [{ exists: false }] });
  mustPaste(result.logins[0].commands, '/');
  expect(outcomes(site.users.json('lookup', 'zed'))[0]).toBe('web new-account');
});

test('an address on a misfiled note says why it is not found', async () => {
  const repo = await allUsers({ ...wen, [sha1('x')]: noteText('gerrit:ann', 2, { email: 'ann@example.com' }) });
  expect(repo.json('lookup', 'ann@example.com')).toMatchObject({
    status: 1,
    accounts: [{ account: 2, misses: [{ cause: 'wrong-id' }] }],
  });
});

test('--gerrit-config gives the settings to come, and the installer refuses it', async () => {
  const site = await gerritSite({ notes: person('wen', 1), config: BY_HEADER });
  site.users.configure({ mode: 'case-sensitive' });
  const future = saved(LOWER_CASING_LDAP + CASE_INSENSITIVE, 'future.config');
  expect(outcomes(site.users.json('lookup', 'WEN'))[0]).toBe('web new-account');
  expect(site.users.json('lookup', 'WEN', '--gerrit-config', future)).toMatchObject({
    modeSource: future,
    found: true,
  });
  for (const args of [
    ['install', '--gerrit-config', future],
    ['check', '--gerrit-config', '/nonexistent'],
  ])
    expect(site.idguard(...args).status).toBe(2);
});
