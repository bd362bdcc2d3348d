// On random small sites, every login does in Gerrit what the login function says.

import { mapValues, pickBy } from 'es-toolkit';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { logIn } from '../../src/gerrit/login/log-in.js';
import { LoginSite } from '../../src/gerrit/login/login-site.js';
import { NoteSet } from '../../src/gerrit/site-state.js';
import { GerritConfig } from '../../src/site/settings/gerrit-config.js';
import { loginSettingsIn } from '../../src/site/settings/login-settings.js';
import { pick, runs } from '../support/generators.js';
import { idOf, NOTES, noteText, readNotes, sha1, userRef } from '../support/notes.js';
import { Admin } from './admin.js';
import { DIRECTORY_PASSWORD } from './directory.mjs';
import { NEWEST, VERSIONS } from './release.mjs';
import { ADMIN, Gerrit, HTTP_PASSWORD } from './server.mjs';

const FIRST_ACCOUNT = 2_000_000;
const spelling = pick('ann#', 'ann#', 'Ann#', 'Ann#', 'ANN#');
const address = pick(undefined, 'a#@example.com', 'a#@example.com', 'b#@example.com');
const mostly = pick(true, true, true, true, false);

const externalId = pick('saml/x#', 'saml/x#', 'saml/X#', 'saml/y#');
const WAYS = ['web', 'web', 'web', 'directory password', 'directory password', 'http', 'http', 'ssh'];

/** `#` stands for the site's number, so that many sites can share one server. `more` are schemes that the site has too. */
const smallSite = ({ more = [], ways = WAYS }) =>
  fc.record({
    accounts: fc.array(
      fc.record({
        state: pick('active', 'active', 'active', 'active', 'active', 'inactive', 'missing'),
        hasSshKey: mostly,
        password: pick('token', 'token', 'in the note', 'none'),
      }),
      { minLength: 2, maxLength: 2 },
    ),
    notes: fc.array(
      fc.record({
        scheme: pick('gerrit', 'gerrit', 'username', 'username', 'mailto', ...more),
        name: fc.oneof({ weight: 8, arbitrary: spelling }, pick('bob#', 'ann# ')),
        externalId,
        owner: pick(0, 0, 1),
        email: address,
        filing: pick('right', 'right', 'right', 'right', 'as written', 'lower-cased'),
      }),
      { minLength: 1, maxLength: 5, size: 'max' },
    ),
    person: fc.record({ uid: spelling, mail: address, externalId, isInDirectory: mostly }),
    way: pick(...ways),
    typed: fc.oneof({ weight: 12, arbitrary: spelling }, pick('ann# ')),
  });

const BY_SAML = { more: ['external', 'external'], ways: ['web', 'web', 'web', 'web', 'http', 'ssh'] };
const BY_OAUTH = {
  more: ['authentik-oauth', 'authentik-oauth'],
  ways: ['oauth', 'oauth', 'oauth', 'oauth', 'oauth', 'http', 'ssh'],
};

function notesOf({ notes, accounts }, first, mode, hash) {
  const files = notes.map(({ scheme, name, externalId, owner, email, filing }) => {
    const key = `${scheme}:${scheme === 'external' ? externalId : name}`;
    const isLowerCased = filing === 'lower-cased' || (filing === 'right' && mode === 'case-insensitive');
    const hasPassword = scheme === 'username' && accounts[owner].password === 'in the note';
    const fields = { ...(email && { email }), ...(hasPassword && { password: hash }) };
    return [isLowerCased ? idOf(key) : sha1(key), noteText(key, first + owner, fields)];
  });
  return Object.fromEntries(files);
}

async function addAccount({ users, gerrit }, id, { state, hasSshKey, password }, hash) {
  if (state === 'missing') return 'missing';
  const files = {
    authorized_keys: hasSshKey ? `${gerrit.publicKey}\n` : undefined,
    'tokens.config': password === 'token' ? `[token "default"]\n\thash = ${hash}\n` : undefined,
  };
  await users.set(userRef(id), { 'account.config': `[account]\n\tactive = ${state === 'active'}\n`, ...files });
  return {
    config: { isActive: state === 'active' },
    settings: mapValues(pickBy(files, Boolean), (text) => Buffer.from(text)),
  };
}

function attemptOf({ way, typed, person: { uid, mail, externalId, isInDirectory } }) {
  return {
    way: { 'directory password': 'http', oauth: 'web' }[way] ?? way,
    hasDirectoryPassword: way === 'directory password',
    name: typed,
    key: way === 'oauth' ? `authentik-oauth:${typed}` : undefined,
    isInDirectory,
    supplied: { username: uid, email: mail, externalId, isSure: true },
  };
}

function tryInGerrit(gerrit, { way, typed, person }, refs) {
  const account = {
    ssh: () => gerrit.ssh(typed, refs),
    web: () => gerrit.web(typed, person.mail, person.externalId),
    oauth: () => gerrit.oauth(`authentik-oauth:${typed}`, person.uid, person.mail),
    http: () => gerrit.http(typed, HTTP_PASSWORD),
    'directory password': () => gerrit.http(typed, DIRECTORY_PASSWORD),
  }[way]();
  return account < FIRST_ACCOUNT ? 'new-account' : account;
}

const LINK = 'plugin.gerrit-oauth-provider-authentik-oauth.link-to-existing-gerrit-accounts';
const EXTERNAL_ID = 'auth.httpExternalIdHeader';
const POLICY = 'auth.gitBasicAuthPolicy';
const [LOWER, LOWER_LDAP] = ['auth.userNameToLowerCase', 'ldap.localUsernameToLowerCase'];

// Each start of Gerrit takes seconds, so each setting is paired with only some of the others.
test.skipIf(!VERSIONS.includes(NEWEST)).for([
  ['LDAP', 'case-sensitive', { [POLICY]: 'LDAP', [LOWER_LDAP]: true }],
  ['LDAP', 'migration', { [POLICY]: 'HTTP_LDAP' }],
  [
    'LDAP',
    'case-insensitive',
    { [POLICY]: 'LDAP', 'ldap.accountSshUserName': '', 'auth.autoUpdateAccountActiveStatus': true },
  ],
  ['LDAP', 'case-sensitive', { [POLICY]: 'HTTP', [LOWER]: true }],
  ['HTTP_LDAP', 'case-insensitive', { [LOWER_LDAP]: true }],
  ['HTTP', 'case-sensitive', { [LOWER]: true, [EXTERNAL_ID]: 'X-External-Id' }, BY_SAML, 'external-id-taken'],
  ['HTTP', 'migration', {}],
  ['OAUTH', 'case-insensitive', { [LINK]: true }, BY_OAUTH, 'accounts-disagree'],
  ['OAUTH', 'case-sensitive', {}, BY_OAUTH],
])('%s logins, %s, with %j', async ([type, mode, settings, kind = {}, cause = 'email-taken']) => {
  const admin = new Admin();
  const gerrit = await Gerrit.create(NEWEST, { mode });
  admin.gerrit = gerrit;
  onTestFinished(() => gerrit.destroy());
  if (type.includes('LDAP')) await gerrit.useDirectory();
  if (type === 'OAUTH') await gerrit.useOAuth();
  gerrit.configure({ 'auth.type': type, ...settings });

  const [hash] = /bcrypt\S+/.exec(admin.users.read('tokens.config', userRef(ADMIN)));
  const { seed, numRuns } = runs(120);
  const sites = fc
    .sample(fc.noBias(smallSite(kind)), { numRuns, seed: seed + JSON.stringify([type, mode, settings]).length })
    .map((site, number) => JSON.parse(JSON.stringify(site).replaceAll('#', number)));
  const logins = loginSettingsIn(new GerritConfig(gerrit.dir));
  const files = admin.users.files();
  const cases = [];
  for (const [number, site] of sites.entries()) {
    const first = FIRST_ACCOUNT + 2 * number;
    const states = await Promise.all(
      site.accounts.map((account, place) => addAccount(admin, first + place, account, hash)),
    );
    const notes = notesOf(site, first, mode, hash);
    Object.assign(files, notes);
    const accounts = {
      exists: (id) => states[id - first] !== 'missing',
      account: (id) => (accounts.exists(id) ? states[id - first] : undefined),
      settingsOf: (id) => accounts.account(id)?.settings,
    };
    const login = logIn(new LoginSite(new NoteSet(readNotes(notes), accounts), { logins, mode }), attemptOf(site));
    const refs = states.flatMap((state, place) => (state === 'missing' ? [] : userRef(first + place)));
    cases.push({ site, notes, refs, login });
  }
  await admin.users.set(NOTES, files, admin.users.tip());
  gerrit.directory?.add(...sites.map(({ person }) => person).filter(({ isInDirectory }) => isInDirectory));
  await gerrit.start();

  const differences = cases.flatMap(({ site, notes, refs, login }) => {
    const predicted = login.outcome === 'reaches' ? login.account : login.outcome;
    const real = tryInGerrit(gerrit, site, refs);
    return real === predicted ? [] : JSON.stringify({ predicted, why: login.reason?.(), real, ...site, notes });
  });
  expect(differences).toEqual([]);
  expect(cases.filter(({ login }) => login.provided)).toEqual([]);
  const results = new Set(cases.map(({ login }) => login.cause ?? login.outcome));
  expect(results.size).toBeGreaterThanOrEqual(7);
  expect(results).toContain(cause);
});
