import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { defaultPolicy, hazardOf } from '../../src/gerrit/login/settings.js';
import { expectHarm } from '../support/edits.js';
import { NOTES, person } from '../support/notes.js';
import { allUsers } from '../support/repo.js';
import { commandsIn, mustPaste, saved, writeFile } from '../support/run.js';
import { BY_HEADER, gerritSite, LDAP, oauthWith, SAML } from '../support/site.js';

const [FINE, ANY, NONE, STOP] = [undefined, 'any-password', 'no-password', 'no-start'];
const OPEN = `${BY_HEADER}\tgitBasicAuthPolicy = LDAP\n`;
const siteWith = (config) => gerritSite({ notes: person('ann', 1), config });

// Unset, HTTP, LDAP, HTTP_LDAP, OAUTH, and a value that Gerrit does not know.
test.for([
  ['LDAP', [FINE, FINE, FINE, FINE, STOP, STOP]],
  ['LDAP_BIND', [FINE, FINE, FINE, FINE, STOP, STOP]],
  ['HTTP', [FINE, FINE, ANY, STOP, STOP, STOP]],
  ['HTTP_LDAP', [FINE, FINE, ANY, STOP, STOP, STOP]],
  ['CLIENT_SSL_CERT_LDAP', [FINE, FINE, ANY, STOP, STOP, STOP]],
  ['OPENID', [FINE, FINE, ANY, STOP, STOP, STOP]],
  ['OPENID_SSO', [FINE, FINE, ANY, STOP, STOP, STOP]],
  ['DEVELOPMENT_BECOME_ANY_ACCOUNT', [FINE, FINE, ANY, STOP, STOP, STOP]],
  ['CUSTOM_EXTENSION', [FINE, FINE, FINE, STOP, STOP, STOP]],
  ['OAUTH', [NONE, FINE, NONE, STOP, NONE, STOP]],
])('every policy under auth.type %s', ([authType, hazards]) => {
  const policies = [defaultPolicy(authType), 'HTTP', 'LDAP', 'HTTP_LDAP', 'OAUTH', 'BASIC'];
  expect(policies.map((httpPolicy) => hazardOf({ authType, httpPolicy }))).toEqual(hazards);
});

const OAUTH = '[auth]\ntype = OAUTH\ngitBasicAuthPolicy = HTTP\n';
const listeningOn = (url) => `${BY_HEADER}[httpd]\nlistenUrl = ${url}\n`;
const oauth = (section, more = '') =>
  `[auth]\ntype = OAUTH\n[plugin "gerrit-oauth-provider-${section}-oauth"]\nclient-id = a\n${more}`;

test.for([
  ['a type in lower case', `${BY_HEADER}type = http-ldap\ngitBasicAuthPolicy = ldap\n`, 'any password'],
  ['a login header without httpd.listenUrl', '[auth]\ntype = HTTP\n', 'believes the login header'],
  ['no type, which means OPENID', '[auth]\ngitBasicAuthPolicy = LDAP\n', "'OPENID'"],
  ['a type that Gerrit lacks', '[auth]\ntype = SAML\n', 'does not know that type'],
  ['a trusted container', `${OPEN}trustContainerAuth = true\n`, undefined],
  ['the same, with a mismatch', `${BY_HEADER}gitBasicAuthPolicy = OAUTH\ntrustContainerAuth = true\n`, 'not start'],
  ['a provider that checks no tokens', oauth('keycloak'), '(the default), no password works'],
  ['one that is told to', oauth('keycloak', 'enable-git-over-http = true\n'), undefined],
  ["SAP's", oauth('sapias'), undefined],
  ['a trusted container without a proxy', `${oauth('sapias')}[auth]\ntrustContainerAuth\n`, 'any password logs in'],
  ['the type for development', '[auth]\ntype = DEVELOPMENT_BECOME_ANY_ACCOUNT\n', 'anybody can log in'],
  ['OAuth without a provider', OAUTH, 'no provider has a client-id'],
  ['a section that is named after the jar', `${OAUTH}[plugin "oauth-keycloak-oauth"]\nclient-id = a\n`, 'no provider'],
  ['a section without a client ID', `${OAUTH}[plugin "gerrit-oauth-provider-cas-oauth"]\nrealm = a\n`, 'no provider'],
  ['another OAuth plugin', `${OAUTH}[plugin "cfoauth"]\nclientId = a\n`, undefined],
  ['a login header on an open port', listeningOn('proxy-http://*:8081/'), 'believes the login header'],
  ['the same on loopback', listeningOn('proxy-https://127.0.0.1:8081/'), undefined],
  [
    'the same with trusted proxies',
    `${listeningOn('http://*:80/')}[auth]\nhttpTrustedProxyNetworks = 10.0.0.1/32\n`,
    undefined,
  ],
  ['the saml plugin, set up well', SAML, undefined],
  ['the same with a header for the full name', `${SAML}httpDisplaynameHeader = D\n`, 'httpDisplaynameHeader is set'],
  ['the same with a repeated header', `${SAML}httpEmailHeader = a\n`, 'repeated: auth.httpEmailHeader'],
  ['the same without a header', SAML.replace('httpExternalIdHeader', 'loginText'), 'auth.httpExternalIdHeader'],
  ['the same without metadata', SAML.replace('metadataPath', 'name'), 'saml.metadataPath is not set'],
  ['the same without its module', SAML.replace('installModule', 'name'), 'module is not installed'],
  ['the same with a trusted container', `${SAML}trustContainerAuth\n`, 'passwords stop working'],
])('%s', async ([, config, words]) => {
  const { findings } = (await siteWith(config)).users.json('check');
  expect(findings.map(({ message }) => message)).toEqual(words ? [expect.stringContaining(words)] : []);
});

test('a site on which any password works gets an error, and the command mends them in the file that decides', async () => {
  const site = await siteWith(`${BY_HEADER}\tgitBasicAuthPolicy = HTTP\n`);
  const secure = join(site.dir, 'etc/secure.config');
  writeFile(secure, '[auth]\n\tgitBasicAuthPolicy = HTTP_LDAP\n\tgitBasicAuthPolicy = LDAP\n');
  expect(site.users.json('check')).toMatchObject({
    status: 1,
    findings: [{ rule: 'unsafe-settings', severity: 'error', path: secure }],
  });
  mustPaste(commandsIn(site.idguard('check').stdout), '/');
  expect(site.users.json('check').findings).toEqual([]);
});

test('settings that are to come get an error, unless the site has that fault already', async () => {
  const closed = oauth('keycloak');
  const future = ['--gerrit-config', saved(closed)];
  expect((await siteWith(LDAP)).users.json('check', ...future)).toMatchObject({ status: 1, errors: 1 });
  expect((await siteWith(closed)).users.json('check', ...future)).toMatchObject({ status: 0, warnings: 1 });
});

test.for([
  ['secure.config', BY_HEADER],
  ['policy.config', `${BY_HEADER}[include]\n\tpath = policy.config\n`],
])("settings that are to come are read with the site's %s", async ([name, future]) => {
  const site = await siteWith(LDAP);
  writeFile(join(site.dir, 'etc', name), '[auth]\n\tgitBasicAuthPolicy = LDAP\n');
  expect(site.users.json('check', '--gerrit-config', saved(future)).counts).toEqual({ 'unsafe-settings': 1 });
});

test('what depends on the network stays a warning, but an edit that brings it is refused', async () => {
  const future = ['--gerrit-config', saved(listeningOn('https://*:8443/'))];
  const { users } = await siteWith(LDAP);
  expect(users.json('check', ...future)).toMatchObject({ status: 0, warnings: 1 });
  expectHarm(users, ['rename', 'ann', 'anne', ...future], 'unsafe-settings');
});

test.for([
  [oauthWith('keycloak'), 'plugins/oauth.jar'],
  [SAML, 'lib/saml.jar'],
])('a provider whose plugin is missing is refused: %#', async ([config, jar]) => {
  const site = await siteWith(BY_HEADER);
  const fix = ['fix', '--gerrit-config', saved(config)];
  expect(site.users.json(...fix, '--dry-run').status).toBe(0);
  rmSync(join(site.dir, jar));
  expectHarm(site.users, fix, 'unsafe-settings');
});

test('leaving a directory that admits only one group is refused', async () => {
  const { users } = await siteWith(`${LDAP}[ldap]\n\tmandatoryGroup = staff\n`);
  const { findings } = expectHarm(users, ['fix', '--gerrit-config', saved(BY_HEADER)], 'unsafe-settings');
  expect(findings).toMatchObject([{ message: expect.stringContaining("the members of 'staff'") }]);
});

test.for([`${SAML}httpDisplaynameHeader = D\n`, `${oauth('sapias')}[auth]\ntrustContainerAuth\n`])(
  'a setting that is carried over from a proxy is an error, which its command fixes: %#',
  async (text) => {
    const site = await siteWith(`${BY_HEADER}trustContainerAuth\nhttpDisplaynameHeader = D\n`);
    const check = () => site.idguard('check', '--gerrit-config', future);
    const future = saved(text);
    expect(check().status).toBe(1);
    mustPaste(commandsIn(check().stdout), '/');
    expect(check().stdout).toContain('No problems found');
  },
);

test('no hook runs it', async () => {
  const site = await siteWith(OPEN);
  site.users.configure({ 'rule.unsafe-settings': 'error' });
  site.users.guard();
  const commit = await site.users.commit({ ...person('ann', 1), ...person('bob', 2) }, site.users.tip());
  expect(site.users.push('.', `${commit}:${NOTES}`)).toMatchObject({ accepted: true, said: '' });
  expect(site.users.json('check').status).toBe(1);
});

test('asked for without a gerrit.config, it is skipped', async () => {
  const repo = await allUsers(person('ann', 1));
  expect(repo.json('check', '--rule', 'unsafe-settings').skipped).toMatchObject([{ rule: 'unsafe-settings' }]);
});
