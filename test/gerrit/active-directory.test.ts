// An unfiltered export of OpenLDAP that passes for Active Directory, beside a site that real logins have filled.

import { expect, onTestFinished, test } from 'vitest';
import { templated } from '../support/people.js';
import { linesOf } from '../support/plans.js';
import { mustRun, saved } from '../support/run.js';
import { Admin } from './admin.js';
import { BASE, DIRECTORY_PASSWORD } from './directory.mjs';
import { VERSIONS } from './release.mjs';
import { Gerrit } from './server.mjs';

const user = (name, ...more) => [
  `dn: cn=${name},${BASE}`,
  'objectClass: user',
  ...['sAMAccountName', 'sn', 'givenName'].map((attribute) => `${attribute}: ${name}`),
  `userPrincipalName: ${name}.upn@corp.example`,
  `mail: ${name.toLowerCase()}@example.com`,
  `userPassword: ${DIRECTORY_PASSWORD}`,
  ...more,
];

const ENTRIES = [
  user('JDoe', 'uid: e4711', 'userAccountControl: 512', 'proxyAddresses: smtp:john@old.example.com'),
  user('kim', 'userAccountControl: 66048'),
  user('Newcomer'),
  user('gone', 'userAccountControl: 514'),
  user('DESK7$', 'objectClass: computer'),
  [`dn: cn=Staff,${BASE}`, 'objectClass: group', 'sAMAccountName: Staff', 'mail: staff@example.com'],
  [`dn: ou=Sales,${BASE}`, 'objectClass: organizationalUnit'],
];

test.for([
  ['its default pattern', undefined, ['JDoe', 'kim'], 'Newcomer'],
  ['a suffix', '(userPrincipalName={username}@corp.example)', ['JDoe.upn', 'kim.upn'], 'Newcomer.upn'],
  ['alternatives', '(|(sAMAccountName={username})(mail={username}))', ['JDoe', 'kim@example.com'], 'Newcomer'],
])('with %s, a sound site rehearses clean and needs no plan', async ([, pattern, typed, newcomer]) => {
  const admin = new Admin();
  const gerrit = await Gerrit.create(VERSIONS[0], { mode: 'case-sensitive' });
  admin.gerrit = gerrit;
  onTestFinished(() => gerrit.destroy());
  const settings = { 'auth.gitBasicAuthPolicy': 'HTTP', ...(pattern && { 'ldap.accountPattern': templated(pattern) }) };
  const directory = await gerrit.useDirectory(settings, 'Active Directory');
  directory.change(...ENTRIES);
  await gerrit.start();
  const accounts = typed.map((name) => gerrit.web(name));
  expect(accounts).toEqual([expect.any(Number), expect.any(Number)]);

  const file = saved(mustRun('ldapsearch', ['-x', '-H', directory.url, '-b', BASE]));
  const { status, stdout } = admin.idguard('logins', file, '--format', 'json');
  expect({ status, ...JSON.parse(stdout) }).toMatchObject({
    status: 0,
    read: { people: 3, skipped: { groups: 1, computers: 1, units: 2, disabled: 1 } },
    people: expect.arrayContaining([
      ...accounts.map((account) => expect.objectContaining({ outcome: 'own', account })),
      expect.objectContaining({ login: newcomer, outcome: 'first-login' }),
    ]),
  });
  expect(linesOf(admin.idguard('plan', '--people', file).stdout)).toEqual([]);
  expect(gerrit.rest('GET', `/accounts/${gerrit.web(newcomer)}`).username).toBe('newcomer');
});
