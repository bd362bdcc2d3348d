// What the oauth plugin's providers send, and what an export has to show before a rehearsal can pass.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { PROVIDERS } from '../../src/gerrit/login/providers.js';
import { expectRefusal } from '../support/edits.js';
import { asWritten, person } from '../support/notes.js';
import { ldif, readExport, templated } from '../support/people.js';
import { decide } from '../support/plans.js';
import { commandsIn, ROOT, saved } from '../support/run.js';
import { BY_HEADER, gerritSite, LDAP, oauthWith, WITH_URL } from '../support/site.js';

const to = (config) => ['--gerrit-config', saved(config)];
const keyFrom = (source) => ['--column', templated(`key=${source}`)];

async function usersOf(notes, accounts = {}, config = LDAP) {
  const { users } = await gerritSite({ notes, config });
  await users.setAccounts(accounts);
  return users;
}

test('the manual has the table of providers', () => {
  const rows = readFileSync(join(ROOT, 'docs/reference.md'), 'utf8').replace(/ +/g, ' ');
  for (const [name, { title, scheme = name, keyDescription, lowerCases, requires, readsLinkOption }] of PROVIDERS) {
    const marks = [lowerCases, requires, readsLinkOption].map((fact) => (fact ? 'yes' : 'no'));
    expect(rows).toContain(`| ${[title, `\`${scheme}\``, keyDescription, ...marks].join(' | ')} |`);
  }
});

test("Keycloak's lower case is planned for: in the external ID, and in an address that a former employee has", async () => {
  const notes = { ...person('proy', 1, 'p.roy@example.com'), ...person('PRoy2', 2, 'P.Roy@example.com') };
  const users = await usersOf(notes, { 1: { fullName: 'Paula Roy', active: false }, 2: { fullName: 'Peter Roy' } });
  const file = saved(
    ldif({ dn: 'CN=Peter', sAMAccountName: 'PRoy2', displayName: 'Peter Roy', mail: 'P.Roy@example.com' }),
  );
  const options = ['--people', file, ...keyFrom('keycloak-oauth:{sAMAccountName}'), ...to(oauthWith('keycloak'))];
  const onlyTheKey = saved('add keycloak-oauth:proy2 --account 2');
  expect(users.json('apply', onlyTheKey, '--dry-run', ...options).logins.people).toMatchObject([
    { outcome: 'refused' },
  ]);
  const plan = decide(users.idguard('plan', ...options).stdout);
  expect(plan).toContain('add keycloak-oauth:proy2 --account 2');
  expect(users.json('apply', saved(plan), '--dry-run', ...options)).toMatchObject({
    status: 0,
    logins: { counts: { own: 1 } },
  });
});

describe('an option for the external ID is only suggested where it is known to be right', () => {
  const DIRECTORY = ldif({ dn: 'uid=ann', uid: 'ann', mail: 'ann@example.com' });

  test.for([
    ['keycloak', DIRECTORY, 'keycloak-oauth:{uid.toLowerCase}'],
    ['dex', DIRECTORY, 'dex-oauth:{mail}'],
    ['github', 'login,id\nann,4711\n', 'github-oauth:{id}'],
    ['azure', 'userPrincipalName,id\nann@example.com,0a0a\n', 'azure-oauth:{id}'],
    ['azure', DIRECTORY, 'azure-oauth:{COLUMN}'],
    ['authentik', 'login,id\nann,7\n', 'authentik-oauth:{COLUMN}'],
    ['unheard', DIRECTORY, 'unheard-oauth:{COLUMN}'],
  ])('%s: %#', async ([provider, text, source]) => {
    const { output } = (await usersOf(person('ann', 1))).idguard('logins', saved(text), ...to(oauthWith(provider)));
    expect(output.match(/'key=[^']*'/g)).toEqual([`'key=${templated(source)}'`]);
  });

  test.for([
    ['keycloak', 'keycloak-oauth:ann'],
    ['dex', 'dex-oauth:ann@example.com'],
    ['github', 'github-oauth:NEW-NAME'],
  ])('by lookup too, for %s', async ([provider, key]) => {
    const users = await usersOf(person('Ann', 1, 'ann@example.com'), {}, oauthWith(provider));
    expect(commandsIn(users.idguard('lookup', 'Ann').stdout)).toEqual([
      expect.stringContaining(`add ${key} --account 1`),
    ]);
  });
});

test.for([
  [
    'external IDs that no provider sends',
    'key\ncas-oauth:ann\n',
    `${oauthWith('keycloak')}[plugin "gerrit-oauth-provider-cas-oauth"]\nrealm = a\n`,
    'no provider sends',
  ],
  ['a size limit', 'dn: uid=ann\nuid: ann\n\nsearch: 2\nresult: 4 Size limit exceeded\n', BY_HEADER, 'incomplete'],
  ['a search that did not end', '# extended LDIF\n\ndn: uid=ann\nuid: ann\n', BY_HEADER, 'incomplete'],
  ['a next page', '{"next": "x", "users": [{"login": "ann"}]}', BY_HEADER, 'incomplete'],
])('with %s, the rehearsal fails, the plan says so, and apply is refused', async ([, text, future, words]) => {
  const users = await usersOf({ ...person('ann', 1), ...asWritten('cas-oauth:ann', 1) });
  const [file, settings] = [saved(text), to(future)];
  expect(users.json('logins', file, ...settings)).toMatchObject({
    status: 1,
    counts: { own: 1 },
    exportProblem: expect.stringContaining(words),
  });
  expect(users.json('plan', '--people', file, ...settings).notices).toContainEqual(expect.stringContaining(words));
  expectRefusal(users, ['apply', saved('add oauth:1 --account 1'), '--people', file, ...settings], words);
});

test('for an unknown provider, the rehearsal says that it could not check the external IDs', async () => {
  const users = await usersOf(asWritten('sso:ann', 1));
  expect(users.json('logins', saved('key\nsso:ann\n'), ...to(oauthWith('unheard')))).toMatchObject({
    status: 0,
    notices: expect.arrayContaining([expect.stringContaining('does not know the provider unheard-oauth')]),
  });
});

test('accounts that nobody reaches, and those of disabled people, are listed by name', async () => {
  const notes = {
    ...person('tom', 1, 'tom@example.com'),
    ...person('gone', 2),
    ...person('kim', 3),
    ...person('off', 4),
  };
  const users = await usersOf(
    notes,
    { 1: { fullName: 'Tom Leaver' }, 2: { fullName: 'Gina One' }, 4: { active: false } },
    LDAP + WITH_URL,
  );
  // The first kim has left, and her name has gone to another.
  const file = saved('login,email,enabled\ntom,tom@example.com,false\nkim,,false\nkim,,true\noff,,false\n');
  expect(users.json('logins', file)).toMatchObject({
    status: 0,
    unclaimed: [1, 2],
    unclaimedAccounts: [
      { fullName: 'Tom Leaver' },
      { account: 2, fullName: 'Gina One', username: 'gone', email: null },
    ],
    disabled: [
      {
        account: 1,
        login: 'tom',
        command: expect.stringMatching(/^idguard close 1 /),
      },
    ],
  });
  expect(users.idguard('logins', file).stdout.match(/Tom Leaver|Gina One/g)).toEqual(['Tom Leaver', 'Gina One']);
});

test.for([
  ['accountExpires', '133500000000000000', '9223372036854775807'],
  ['accountExpires', '1', '0'],
  ['ak-active', 'FALSE', 'TRUE'],
  ['ds-pwp-account-disabled', 'true', 'false'],
  ['pwdAccountLockedTime', '000001010000Z', '20260101120000Z'],
  ['BlockCredential', 'True', 'False'],
])('%s: %s disables an entry, and %s does not', async ([attribute, off, on]) => {
  const text = ldif({ dn: 'uid=a', uid: 'a', [attribute]: off }, { dn: 'uid=b', uid: 'b', [attribute]: on });
  expect(await readExport(text)).toMatchObject({ disabled: [{ login: 'a' }], people: [{ login: 'b' }] });
});

const entry = (more) => ldif({ dn: 'uid=kim', uid: 'kim', ...more });

test.for([
  [
    'the full name on Active Directory',
    ldif({ dn: 'CN=x', sAMAccountName: 'r', displayName: 'Bob Smith', givenName: 'Robert', sn: 'Smith' }),
    '',
    { fullName: 'Robert Smith' },
  ],
  [
    'a name in another language',
    entry({ 'displayName;lang-ja': 'Other', displayName: 'Kim Lee' }),
    '',
    { fullName: 'Kim Lee' },
  ],
  ['an address with a name', 'login,email\nkim,"Lee, Kim <kim@example.com>"\n', '', { emails: ['kim@example.com'] }],
  [
    'an address that no LDAP login sends',
    entry({ email: 'kim@example.com' }),
    '',
    { email: undefined, emails: ['kim@example.com'] },
  ],
  [
    'a setting without braces',
    entry({ mail: 'lee@example.com' }),
    'accountSshUserName = mail.localPart',
    { username: 'lee' },
  ],
  [
    'older escapes in the pattern',
    entry({ ou: 'Dev (EU)' }),
    'accountPattern = (&(uid={username})(ou=Dev \\\\(EU\\\\)))',
    { login: 'kim' },
  ],
])('%s', async ([, text, setting, expected]) => {
  expect((await readExport(text, `${LDAP}[ldap]\n${setting}\n`)).people).toMatchObject([expected]);
});

test('a name that the directory has twice under one base cannot log in, even if one entry is disabled', async () => {
  const at = (uid, unit, more = {}) => ({ dn: `uid=${uid},${unit},dc=x`, uid, ...more });
  const text = ldif(
    ...[at('ann', 'cn=users'), at('ann', 'cn=users,cn=compat')],
    ...[at('bob', 'cn=users'), at('bob', 'ou=former', { nsAccountLock: 'true' })],
    ...[at('kim', 'cn=users'), at('kim', 'cn=users')],
  );
  const refused = async (base) =>
    (await readExport(text, `${LDAP}[ldap]\naccountBase = ${base}\n`)).people
      .filter(({ whyNoLogin }) => whyNoLogin)
      .map(({ login }) => login);
  expect(await refused('dc=x')).toEqual(['ann', 'bob']);
  expect(await refused('cn=users,dc=x')).toEqual([]);
});

test("a plan asks about an account that has a person's earlier address and name, and either answer is taken", async () => {
  const file = saved('login,email,name\njbrown,brown@example.com smith@example.com,Jane Brown\n');
  for (const answer of ['merge 2 --into 1', 'remove --email']) {
    const notes = { ...person('jsmith', 1, 'smith@example.com'), ...person('jbrown', 2, 'brown@example.com') };
    const users = await usersOf(notes, { 1: { fullName: 'Jane Smith' }, 2: { fullName: 'Jane Brown' } });
    const plan = () => users.idguard('plan', '--people', file).stdout;
    const choice = plan()
      .split('\n')
      .find((line) => line.startsWith('? ') && line.includes(answer));
    expect(users.json('apply', saved(choice.slice(2)), '--people', file).status).toBe(0);
    // After the merge, the account keeps the earlier name until the next login.
    expect(plan().includes('first confirm that account 1')).toBe(answer.startsWith('merge'));
    expect(plan()).not.toContain('? merge');
  }
});

test("an account with a person's name and with somebody else's address is listed to be checked", async () => {
  const notes = { ...person('ameyer', 1, 'ameyer@example.com'), ...person('ahuber', 2, 'ahuber@example.com') };
  const users = await usersOf(notes, { 1: { fullName: 'Anna Meyer' }, 2: { fullName: 'Anna Huber' } }, BY_HEADER);
  const file = saved(
    'login,email,name\nameyer,abaker@example.com,Anna Meyer\nahuber,ahuber@example.com ameyer@example.com,Anna Huber\n',
  );
  expect(users.json('logins', file).people.map(({ doubt }) => doubt)).toEqual(['email', undefined]);
});

test('an account that is still to be migrated is listed too, if nobody logs in to it', async () => {
  const site = await gerritSite({
    notes: { ...person('kim', 1), ...person('Gone', 2) },
    config: '[auth]\ntype = LDAP\n',
  });
  const future = saved(`${BY_HEADER}userNameCaseInsensitive = true\n`);
  expect(site.users.json('logins', saved('login\nkim\n'), '--gerrit-config', future).unclaimed).toEqual([2]);
});
