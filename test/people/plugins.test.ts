// The oauth and saml plugins.
import { describe, expect, test } from 'vitest';
import { asWritten, person } from '../support/notes.js';
import { templated } from '../support/people.js';
import { decide } from '../support/plans.js';
import { mustPaste, saved } from '../support/run.js';
import { BY_HEADER, gerritSite, SAML } from '../support/site.js';

const OAUTH = '[auth]\ntype = OAUTH\ngitBasicAuthPolicy = HTTP\n';
const section = (name, more = '') => `[plugin "gerrit-oauth-provider-${name}-oauth"]\nclient-id = review\n${more}`;
const LINKING = OAUTH + section('corp', 'link-to-existing-gerrit-accounts = true\n');

const usersOf = async (config, notes) => (await gerritSite({ notes, config })).users;
const landings = (users, file) => users.json('logins', file).people.map(({ outcome, harm }) => harm ?? outcome);
const webLogins = (users, ...args) => users.json('lookup', ...args).logins.filter(({ way }) => way === 'web');

describe('OAuth', () => {
  const notes = {
    ...person('ann', 1, 'ann@example.com'),
    ...person('jon', 2, 'jon@example.com'),
    ...asWritten('corp-oauth:3', 3, { email: 'eve@example.com' }),
  };
  const people = (...rows) => saved(['key,username,email', ...rows].join('\n'));

  test.for([
    ['corp-oauth:1,ann,ann@example.com', 'own', 'refused'],
    ['corp-oauth:9,jon,jonas@example.com', 'enters-other', 'refused'],
    ['corp-oauth:3,jon,eve@example.com', 'refused', 'refused'],
    ['corp-oauth:9,Jon,jonas@example.com', 'duplicate', 'duplicate'],
  ])('%s is %s where the provider links accounts, and else %s', async ([row, linked, unlinked]) => {
    expect(landings(await usersOf(LINKING, notes), people(row))).toEqual([linked]);
    expect(landings(await usersOf(OAUTH + section('corp'), notes), people(row))).toEqual([unlinked]);
  });

  test('a plan keeps a namesake out of the account', async () => {
    const [users, file] = [await usersOf(LINKING, notes), people('corp-oauth:9,jon,jonas@example.com')];
    users.idguard('apply', saved(decide(users.idguard('plan', '--people', file).stdout)));
    expect(landings(users, file)).toEqual(['first-login']);
  });

  test.for([
    ['authentik', 'own'],
    ['keycloak', 'refused'],
  ])('with the link option, a first login through %s is %s', async ([name, outcome]) => {
    const users = await usersOf(OAUTH + section(name, 'link-to-existing-gerrit-accounts\n'), notes);
    expect(landings(users, people(`${name}-oauth:ann,ann,ann@example.com`))).toEqual([outcome]);
  });

  test('two first logins may make a duplicate between them, which fails the rehearsal', async () => {
    const [users, file] = [await usersOf(OAUTH, notes), people('corp-oauth:8,hal,', 'corp-oauth:9,Hal,')];
    expect(landings(users, file)).toEqual(['first-login', 'duplicate']);
    expect(users.idguard('logins', file).status).toBe(1);
  });

  test("a gerrit: key is a way in until the provider's is there", async () => {
    const users = await usersOf(LINKING, notes);
    expect(users.json('remove', 'gerrit:ann', '--dry-run').effects).toMatchObject([
      { kind: 'locked-out' },
      { kind: 'loses' },
    ]);
    users.idguard('add', 'corp-oauth:1', '--account', '1');
    expect(users.json('remove', 'gerrit:ann', '--dry-run').effects).toMatchObject([{ kind: 'loses' }]);
  });

  test.for([
    [section('keycloak'), 'keycloak-oauth', 1],
    [section('lemonldap'), 'llng-oauth', 1],
    [section('discovery', 'external-id-scheme = auth0-oauth\n'), 'auth0-oauth', 1],
    ['', 'uaa', 1],
    [section('homemade'), 'sso', 2],
  ])('lookup finds the key of a name under %j', async ([sections, scheme, amount]) => {
    const users = await usersOf(OAUTH + sections, {
      ...asWritten(`${scheme}:d.stone`, 1),
      ...asWritten('username:dan', 1),
    });
    for (const name of ['d.stone', 'dan']) {
      expect(webLogins(users, name)[0]).toMatchObject({ name: `${scheme}:d.stone`, account: 1 });
      expect(webLogins(users, name)).toHaveLength(amount);
    }
    expect(users.json('lookup', 'd.stone').status).toBe(0);
  });

  test('lookup tells of accounts that disagree, and its command mends that', async () => {
    const users = await usersOf(LINKING, notes);
    const args = ['jon', '--email', 'eve@example.com'];
    const [{ message, commands }] = webLogins(users, ...args);
    expect(message).toContain("is on account 3, but the login also claims 'gerrit:jon' (account 2)");
    mustPaste(commands, '/');
    expect(webLogins(users, ...args)).toMatchObject([{ name: 'corp-oauth:3', account: 2 }]);
  });
});

describe('SAML', () => {
  const leaver = (id) => ({ ...person('e104', 1), ...asWritten(`external:${id}`, 1) });

  test.for([
    ['saml/dan', 'login,email\ndan,dan@example.com'],
    ['saml/dan@example.com', 'login,email\ndan,dan@example.com'],
    ['saml/4711', 'login,email,external-id\ndan,dan@example.com,saml/4711'],
  ])("a leaver's external:%s refuses a newcomer, until a plan frees it", async ([id, text]) => {
    const users = await usersOf(SAML, {
      ...leaver(id),
      ...asWritten('mailto:old@example.com', 1, { email: 'old@example.com' }),
    });
    await users.setAccounts({ 1: { active: false } });
    const file = saved(text);
    expect(landings(users, file)).toEqual(['refused']);
    users.idguard('apply', saved(users.idguard('plan', '--people', file).stdout));
    expect(landings(users, file)).toEqual(['first-login']);
  });

  test('the key is in the way only with that header, and only as it is spelled', async () => {
    const file = saved('login,external-id\ndan,saml/Dan\n');
    expect(landings(await usersOf(SAML, leaver('saml/dan')), file)).not.toEqual(['refused']);
    expect(landings(await usersOf(BY_HEADER, leaver('saml/Dan')), file)).toEqual(['first-login']);
  });

  test('a login name that is no username is named as not checked', async () => {
    const users = await usersOf(SAML, {
      ...asWritten('gerrit:jon', 1),
      ...asWritten('username:dee', 1),
      ...person('jonas', 2),
    });
    expect(users.json('logins', saved('login\njon\njonas\nnew\n')).notices).toContainEqual(
      expect.stringMatching(/^the login name of 1 person is not a username: 'jon'\. .*saml plugin/),
    );
  });

  test('without the attribute for the login name, the NameID is the login name', async () => {
    const users = await usersOf(SAML, person('lee', 1));
    const file = saved('dn: uid=lee\nuid: lee\n\ndn: uid=kim\nuid: kim\nemployeeID: e1\n');
    const first = (...more) => users.json('logins', file, '--column', 'login=employeeID', ...more).people[0];
    expect(first().message).toMatch(/^may not be able to log in.*NameID/);
    expect(first('--column', templated('external-id=saml/{uid}'))).toMatchObject({ outcome: 'own', account: 1 });
  });

  test('two people cannot have one ID', async () => {
    const file = saved('login,external-id\ndan,saml/1\neve,saml/1\n');
    expect(landings(await usersOf(SAML, leaver('x')), file)).toEqual(['first-login', 'refused']);
  });

  test('lookup points to the key, and its command lets the person in', async () => {
    const users = await usersOf(SAML, { ...leaver('saml/dan@example.com'), ...person('e200', 2, 'dan@example.com') });
    const [{ outcome, commands }] = webLogins(users, 'e200');
    expect(outcome).toBe('refused');
    mustPaste(commands, '/');
    expect(webLogins(users, 'e200')).toMatchObject([{ account: 2 }]);
  });

  test("a name that Gerrit takes for another account's renames that account", async () => {
    const notes = {
      ...person('1', 1),
      ...person('3', 2),
      ...person('kim', 3),
      ...asWritten('gerrit:lee', 1),
      ...asWritten('username:lee', 2),
    };
    const file = saved('login\n1\n3\n77\n');
    expect(landings(await usersOf(SAML, notes), file)).toEqual(['own', 'renames-other', 'first-login']);
    expect(landings(await usersOf(BY_HEADER, notes), file)).toEqual(['own', 'own', 'first-login']);
    expect(landings(await usersOf(SAML, notes), saved('login,old-login\nlee,lee\n'))).toEqual(['renames-other']);
  });
});
