// An LDAP site changes auth.type and keeps its policy. The rehearsal has to say what Gerrit then does.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { commandsIn, idguard, idguardJson, mustPaste, mustRun, saved } from '../support/run.js';
import { DIRECTORY_PASSWORD } from './directory.mjs';
import { installPlugin } from './provider-runbook.js';
import { NEWEST, realPlugin, VERSIONS } from './release.mjs';
import { ADMIN, Gerrit, HTTP_PASSWORD } from './server.mjs';

const POLICY = 'auth.gitBasicAuthPolicy';
const SAYS = {
  'does not start': /Gerrit does not start$/,
  'takes any password': /accepts any password/,
  'refuses every password': /no password works/,
};

describe.skipIf(!VERSIONS.includes(NEWEST))('from auth.type LDAP', () => {
  const site = {};
  beforeAll(async () => {
    const gerrit = await Gerrit.create(NEWEST);
    await gerrit.useOAuth();
    (await gerrit.useDirectory()).add({ uid: 'ann', mail: 'ann@example.com' });
    await gerrit.start();
    Object.assign(site, { gerrit, ann: gerrit.signUp('ann') });
    await gerrit.stop();
  });
  afterAll(() => site.gerrit?.destroy());

  async function behaviourOf(gerrit) {
    onTestFinished(() => gerrit.stop('SIGKILL'));
    const failure = await gerrit.start().then(
      () => undefined,
      () => readFileSync(join(gerrit.root, 'daemon.log'), 'utf8'),
    );
    if (failure)
      return /use auth.gitBasicAuthPolicy|No OAuth login provider|Invalid value/.test(failure)
        ? 'does not start'
        : failure;
    const passwords = ['wrong', DIRECTORY_PASSWORD, HTTP_PASSWORD].filter(
      (each) => gerrit.http('ann', each) === site.ann,
    );
    return { 0: 'refuses every password', 3: 'takes any password' }[passwords.length] ?? `takes ${passwords}`;
  }

  test('where no password works, lookup prints the setting that helps', async () => {
    const { gerrit } = site;
    gerrit.configure({ 'auth.type': 'OAUTH', [POLICY]: 'LDAP' });
    const commands = commandsIn(idguard(['lookup', 'ann', '--gerrit-site', gerrit.dir]).stdout);
    mustPaste(
      commands.filter((command) => command.startsWith('git config')),
      '/',
    );
    expect(await behaviourOf(gerrit)).toBe(`takes ${HTTP_PASSWORD}`);
  });

  test.for([
    ['HTTP', undefined, `takes ${HTTP_PASSWORD}`],
    ['HTTP', 'HTTP', `takes ${HTTP_PASSWORD}`],
    ['HTTP', 'LDAP', 'takes any password'],
    ['HTTP', 'HTTP_LDAP', 'does not start'],
    ['HTTP', 'OAUTH', 'does not start'],
    ['HTTP_LDAP', 'LDAP', 'takes any password'],
    ['HTTP_LDAP', 'HTTP_LDAP', 'does not start'],
    ['HTTP_LDAP', 'OAUTH', 'does not start'],
    ['LDAP', 'OAUTH', 'does not start'],
    ['OAUTH', undefined, 'refuses every password'],
    ['OAUTH', 'OAUTH', 'refuses every password'],
    ['OAUTH', 'LDAP', 'refuses every password'],
    ['OAUTH', 'HTTP_LDAP', 'does not start'],
    ['SAML', 'HTTP', 'does not start'],
  ])('to %s with the policy %s, Gerrit %s', async ([type, policy, behaviour]) => {
    const { gerrit } = site;
    gerrit.configure({ 'auth.type': 'LDAP', [POLICY]: 'LDAP' });
    // No LDAP site runs with the policy OAUTH.
    if (policy !== 'OAUTH') gerrit.configure({ [POLICY]: policy });
    const future = saved(readFileSync(join(gerrit.dir, 'etc/gerrit.config')), 'future.config');
    const settings = { 'auth.type': type, ...(policy && { [POLICY]: policy }) };
    for (const setting of Object.entries(settings)) mustRun('git', ['config', '--file', future, ...setting]);
    const people = saved(type === 'OAUTH' ? 'username\nann\n' : 'login\nann\n');
    const rehearsal = idguardJson(['logins', people, '--gerrit-site', gerrit.dir, '--gerrit-config', future]);

    gerrit.configure(settings);
    expect(await behaviourOf(gerrit)).toBe(behaviour);
    const says = type === 'SAML' ? /does not start/ : SAYS[behaviour];
    expect(rehearsal).toMatchObject({
      status: says ? 1 : 0,
      findings: says ? [{ rule: 'unsafe-settings', severity: 'error', message: expect.stringMatching(says) }] : [],
    });
    if (says) return;
    const endsDirectoryPassword = rehearsal.sharedLosses.some(({ what }) => what.includes("directory's password"));
    expect(endsDirectoryPassword).toBe(policy === undefined);
  });
});

// The real plugins take the place of the mocks if GERRIT_PLUGINS has them.
describe.runIf(VERSIONS.includes(NEWEST))('the rehearsal fails for settings with which Gerrit', () => {
  const SAML = {
    'auth.httpExternalIdHeader': 'X-Id',
    'saml.metadataPath': 'http://127.0.0.1:1/metadata',
    'gerrit.installModule': 'com.googlesource.gerrit.plugins.saml.Module',
    'httpd.filterClass': 'com.googlesource.gerrit.plugins.saml.SamlWebFilter',
  };
  const samlWithout = (setting) => Object.fromEntries(Object.entries(SAML).filter(([name]) => name !== setting));
  const KEYCLOAK = {
    'auth.type': 'OAUTH',
    'plugin.gerrit-oauth-provider-keycloak-oauth.client-id': 'review',
    'plugin.gerrit-oauth-provider-keycloak-oauth.root-url': 'http://127.0.0.1:1',
  };

  async function rehearsed(route, settings) {
    const gerrit = await Gerrit.create(NEWEST);
    onTestFinished(() => gerrit.destroy());
    await installPlugin(gerrit, route, realPlugin(route === 'SAML' ? 'saml' : 'oauth'));
    const today = saved(readFileSync(join(gerrit.dir, 'etc/gerrit.config')));
    gerrit.configure(settings);
    const future = saved(readFileSync(join(gerrit.dir, 'etc/gerrit.config')));
    cpSync(today, join(gerrit.dir, 'etc/gerrit.config'));
    const { findings } = idguardJson([
      'logins',
      saved('username\nadmin\n'),
      '--gerrit-site',
      gerrit.dir,
      '--gerrit-config',
      future,
    ]);
    cpSync(future, join(gerrit.dir, 'etc/gerrit.config'));
    return { gerrit, errors: findings.filter(({ severity }) => severity === 'error').map(({ message }) => message) };
  }

  test.for([
    ['a header for the full name', 'SAML', { ...SAML, 'auth.httpDisplaynameHeader': 'X-Name' }, /display ?name/i],
    ['a repeated header', 'SAML', { ...SAML, 'auth.httpExternalIdHeader': 'x-user' }, /two headers|Unique values/],
    [
      'a missing header',
      'SAML',
      { ...SAML, 'auth.httpEmailHeader': undefined },
      /header is not set|getHttpEmailHeader/,
    ],
    ['no metadata', 'SAML', samlWithout('saml.metadataPath'), /path cannot be blank/],
    ['no module', 'SAML', samlWithout('gerrit.installModule'), /No implementation/],
    [
      'a misnamed section',
      'OpenID Connect',
      { 'auth.type': 'OAUTH', 'plugin.oauth-keycloak-oauth.client-id': 'a' },
      /provider wasn't installed/,
    ],
  ])('does not start: %s', async ([, route, settings, cause]) => {
    const { gerrit, errors } = await rehearsed(route, settings);
    expect(errors).toEqual([expect.stringMatching(/from starting|does not start/)]);
    await expect(gerrit.start()).rejects.toThrow('did not start');
    expect(readFileSync(join(gerrit.root, 'daemon.log'), 'utf8')).toMatch(cause);
  });

  test('takes any password: a trusted container under OAuth', async () => {
    const { gerrit, errors } = await rehearsed('OpenID Connect', {
      ...KEYCLOAK,
      'auth.httpHeader': undefined,
      'auth.trustContainerAuth': true,
    });
    expect(errors).toEqual([expect.stringContaining('any password logs in')]);
    expect((await gerrit.start()).http('admin', 'wrong')).toBe(ADMIN);
  });
});
