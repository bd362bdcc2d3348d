// Plays docs/changing-provider.md from OpenLDAP, with an export of the directory and with mocks of the plugins.

import { expect, onTestFinished, test } from 'vitest';
import { CONFIG, serviceUsers } from '../support/notes.js';
import { templated } from '../support/people.js';
import { commandsIn, mustPaste } from '../support/run.js';
import { DIRECTORY_PASSWORD } from './directory.mjs';
import {
  botPushes,
  createToolsProject,
  installPlugin,
  makeAdministrators,
  predictionsOf,
  resultAmong,
  runbookFor,
  STEPS,
} from './provider-runbook.js';
import { NEWEST, VERSIONS } from './release.mjs';
import { ADMIN, Gerrit } from './server.mjs';

const at = (...names) => names.map((name) => `${name}@example.com`);

/** The directory as it is in the end. The first of each person's `earlier` selves has logged in, and made their account. */
const PEOPLE = [
  { uid: 'ann', mail: at('ann'), employeeNumber: 'e1' },
  { uid: 'MaryAnn', mail: at('mary'), employeeNumber: 'MARYANN' },
  {
    uid: 'kpark',
    name: 'Kim Park',
    mail: at('kim'),
    employeeNumber: 'e3',
    earlier: { uid: 'kim', mail: at('kim') },
    staysAway: true,
  },
  {
    uid: 'llee',
    mail: at('llee', 'lee'),
    employeeNumber: 'e4',
    name: 'Lou Lee',
    earlier: { uid: 'lee', mail: at('lee') },
  },
  {
    uid: 'johndoe',
    mail: at('jd', 'john'),
    employeeNumber: 'e5',
    name: 'John Doe',
    earlier: { uid: 'JohnDoe', mail: at('john') },
  },
  {
    uid: 'eve',
    mail: at('eve.new', 'eve'),
    employeeNumber: 'e6',
    earlier: { uid: 'eve', mail: at('eve') },
    staysAway: true,
  },
  { uid: 'sam', name: 'Sam New', mail: at('sam.new'), employeeNumber: 'sam', staysAway: true },
  { uid: 'newguy', mail: at('newguy'), employeeNumber: 'e8', staysAway: true },
];

/** Returns the account that is each person's, the one that `sam` left behind, and where each login has landed. */
function fillByLogins(gerrit, directory) {
  const logInOnce = (person) => {
    directory.add(person);
    const account = gerrit.web(person.uid);
    directory.remove(person.uid);
    return account;
  };
  const leaver = logInOnce({ uid: 'sam', name: 'Sam Old', mail: at('sam.old') });
  const reached = {};
  const accounts = PEOPLE.map((person) => {
    const first = person.earlier && logInOnce({ name: person.name, ...person.earlier });
    directory.add(person);
    const second = person.staysAway ? undefined : gerrit.web(person.uid);
    expect([first, second]).not.toContain('refused');
    if (second) reached[person.uid] = second;
    return first ?? second;
  });
  return { accounts, leaver, reached };
}

const CLIENTS = STEPS.export.Keycloak.split('\n').at(-2);

async function ldapSite(version, route, policy) {
  const gerrit = await Gerrit.create(version, { mode: 'case-sensitive' });
  onTestFinished(() => gerrit.destroy());
  const directory = await gerrit.useDirectory({ 'auth.gitBasicAuthPolicy': policy });
  await installPlugin(gerrit, route);
  await gerrit.start();
  return { gerrit, directory };
}

/** Ann becomes the one administrator, and only through LDAP. Returns the group's UUID. */
function handOverToDirectory(gerrit) {
  const uuid = gerrit.directory.addGroup('gerrit-admins', 'ann', 'newguy');
  makeAdministrators(gerrit, uuid);
  gerrit.flush('ldap_groups');
  gerrit.actAs('ann', DIRECTORY_PASSWORD);
  gerrit.rest('DELETE', `/groups/Administrators/members/${ADMIN}`);
  return uuid;
}

test('an OpenLDAP site moves to SAML, under new login names', async () => {
  const { gerrit, directory } = await ldapSite(VERSIONS[0], 'SAML', 'LDAP');
  const { accounts, leaver, reached } = fillByLogins(gerrit, directory);
  directory.add({ uid: 'buildbot' });
  createToolsProject(gerrit);
  expect(await botPushes(gerrit, DIRECTORY_PASSWORD)).toBe(true);
  const admins = handOverToDirectory(gerrit);
  const runbook = await runbookFor(gerrit, directory, { people: 'people.ldif --column login=employeeNumber' });
  const { admin, env } = runbook;
  const entries = { ...admin.projects.files(CONFIG), ...serviceUsers('BuildBot') };
  await admin.projects.set(CONFIG, entries, admin.projects.tip(CONFIG));

  await runbook.take(STEPS.export.OpenLDAP, `${CLIENTS}\n`, STEPS.settings.SAML);
  const rehearsal = runbook.rehearse();
  expect(rehearsal.people.map(({ outcome }) => outcome)).toEqual([
    'refused',
    'second-account',
    'refused',
    'refused',
    'refused',
    'second-account',
    'enters-other',
    'first-login',
  ]);
  expect(rehearsal).toMatchObject({
    status: 1,
    reasons: expect.arrayContaining(['no-administrator']),
    sharedLosses: [
      { what: expect.stringContaining("directory's password") },
      { cure: expect.stringContaining('gerrit-admins') },
    ],
  });
  expect(runbook.rehearse('clients.csv')).toMatchObject({ status: 1, people: [{ outcome: 'refused' }] });

  await runbook.take(STEPS.password);
  await runbook.replaceGroup('OpenLDAP', 'gerrit-admins', admins, 'All-Projects');
  directory.addGroup('büro', 'MaryAnn');
  directory.addOuterGroup('inner', 'büro', 'everybody');
  await runbook.replaceGroup('OpenLDAP', 'everybody', directory.addOuterGroup('everybody', 'inner', 'gerrit-admins'));
  expect(
    gerrit
      .rest('GET', '/groups/everybody/members')
      .map(({ username }) => username)
      .sort(),
  ).toEqual(['MaryAnn', 'ann']);
  await expect(runbook.replaceGroup('OpenLDAP', 'everybody', admins)).rejects.toThrow('409');
  await expect(runbook.replaceGroup('OpenLDAP', 'unused', admins, 'tools')).rejects.toThrow('ended with');
  gerrit.rest('DELETE', '/groups/everybody/members/ann');
  env.GROUP = 'everybody';
  await runbook.take(STEPS.members.OpenLDAP, STEPS.addMembers);
  expect(gerrit.rest('GET', '/groups/everybody/members')).toHaveLength(2);
  await expect(runbook.replaceGroup('OpenLDAP', 'typo', `${admins}x`)).rejects.toThrow('No member of');
  await gerrit.stop();

  const asResult = resultAmong(gerrit.accounts());
  const logInAll = (server) =>
    PEOPLE.map(({ employeeNumber, mail }) => asResult(server.saml(employeeNumber, mail[0], mail[0])));
  const unprepared = await runbook.startWithSettingsAlone();
  expect(logInAll(unprepared)).toEqual(predictionsOf(rehearsal));
  await unprepared.stop('SIGKILL');

  const switched = await runbook.take(STEPS.plan, STEPS.switch);
  expect(switched).toContain('saml plugin searches');
  expect(logInAll(gerrit)).toEqual(accounts.map((account) => account ?? 'new'));
  for (const name of ['ann', 'e1', 'BuildBot']) expect(gerrit.http(name, 'wrong'), name).toBe('refused');
  expect(await botPushes(gerrit, DIRECTORY_PASSWORD)).toBe(false);
  expect(await botPushes(gerrit, runbook.read('BuildBot.password').trim())).toBe(true);

  gerrit.saml('e1', 'ann@example.com', 'ann@example.com');
  gerrit.setOwnPassword('ann');
  expect(gerrit.rest('GET', '/accounts/self/capabilities').administrateServer).toBe(true);
  expect(gerrit.rest('GET', `/accounts/${leaver}`).email).toBe('sam.old@example.com');
  expect(admin.projects.read('serviceuser.db', CONFIG)).toBe(serviceUsers('buildbot')['serviceuser.db']);
  expect(admin.idguard('check').status).toBe(0);
  expect(gerrit.rest('GET', '/groups/gerrit-admins/members')).toMatchObject([{ username: 'ann' }]);
  expect(gerrit.problems()).toEqual([]);

  // A day has passed. Everybody has logged in, two have new addresses, and somebody has been hired.
  const moved = { ann: 'ann@new.example.com', llee: 'lou@new.example.com' };
  for (const [place, person] of PEOPLE.entries()) {
    const mail = moved[person.uid];
    if (!mail) continue;
    expect(gerrit.saml(person.employeeNumber, mail, person.mail[0])).toBe(accounts[place]);
    directory.replace(person.uid, { ...person, mail });
  }
  const hired = gerrit.saml('Hired', 'hired@example.com');
  directory.add({ uid: 'Hired', mail: at('hired') });

  env.COMMIT = /idguard undo (\w+)/.exec(switched)[1];
  // The newcomer has the name that the plan took from the leaver.
  const [, stop, undo] = STEPS.rollBack.split('\n');
  await runbook.take(stop);
  const refused = runbook.attempt(undo.replace(/ &&$/, ''));
  expect(refused).toMatchObject({ status: 1, said: expect.stringContaining('2 conflicts prevent this undo') });
  mustPaste(commandsIn(refused.stdout), runbook.work, env);
  expect(await runbook.take(STEPS.rollBack.replace(stop, ''))).not.toContain('Logins that stop working');
  expect(Object.fromEntries(Object.keys(reached).map((uid) => [uid, gerrit.web(uid)]))).toEqual(reached);
  expect(gerrit.web('Hired')).toBe(hired);
  expect(await botPushes(gerrit, DIRECTORY_PASSWORD)).toBe(true);
  gerrit.actAs('ann', DIRECTORY_PASSWORD);
  expect(gerrit.rest('GET', '/accounts/self').email).toBe(moved.ann);
  expect(gerrit.problems()).toEqual([]);
});

test.runIf(VERSIONS.includes(NEWEST))('an OpenLDAP site moves to OpenID Connect', async () => {
  const { gerrit, directory } = await ldapSite(NEWEST, 'OpenID Connect', 'HTTP');
  const people = [{ uid: 'admin', mail: at('admin') }, ...PEOPLE];
  directory.add(people[0]);
  const accounts = [gerrit.web('admin'), ...fillByLogins(gerrit, directory).accounts];
  const asResult = resultAmong(gerrit.accounts());

  const runbook = await runbookFor(gerrit, directory, {
    people: templated("people.ldif --column 'key=keycloak-oauth:{uid}'"),
  });
  // The site has no account for a program.
  const withoutClients = STEPS.switch.replace(/.*clients\.csv.*\n/, '');
  await runbook.take(STEPS.export.OpenLDAP, STEPS.settings['OpenID Connect'], STEPS.plan, withoutClients);

  // Keycloak sends every username in lower case.
  const logIn = ({ uid, mail }) => gerrit.oauth(`keycloak-oauth:${uid.toLowerCase()}`, uid.toLowerCase(), mail[0]);
  expect(people.map(logIn).map(asResult)).toEqual(accounts.map((account) => account ?? 'new'));
  expect(gerrit.problems()).toEqual([]);
});

test('an export that OpenLDAP has cut off is refused, even a paged one, and the advice gives a complete one', async () => {
  const { gerrit, directory } = await ldapSite(VERSIONS[0], 'SAML', 'HTTP');
  directory.add(...Array.from({ length: 501 }, (_, number) => ({ uid: `user${number}` })));
  const runbook = await runbookFor(gerrit, directory, { people: 'people.ldif' });
  await runbook.take(STEPS.settings.SAML, 'ldapsearch -x -H "$LDAP" -b "$BASE" -E pr=100/noprompt >people.ldif || :\n');
  expect(runbook.rehearse()).toMatchObject({ status: 1, exportProblem: expect.stringMatching(/Size limit.*bind as/) });
  await runbook.take(STEPS.export.OpenLDAP);
  expect(runbook.rehearse()).toMatchObject({ exportProblem: null, read: { people: 501 } });
});
