// Plays docs/changing-provider.md.

import { cpSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { CONFIG, serviceUsers } from '../support/notes.js';
import { Repo } from '../support/repo.js';
import { commandsIn, mustPaste, mustRun, paste, run } from '../support/run.js';
import { Admin } from './admin.js';
import { BASE, DIRECTORY_PASSWORD } from './directory.mjs';
import { NEWEST, VERSIONS } from './release.mjs';
import { blocksOf, shellOf } from './runbook.js';
import { ADMIN, Gerrit } from './server.mjs';

const step = (heading) => blocksOf(heading, 'changing-provider')[0];
const at = (...names) => names.map((name) => `${name}@example.com`);
const TAKE_FIRST_LINES = String.raw`#!/bin/sh
cp "$1" unedited.txt
awk '/^\? / { if (!open) print substr($0, 3); open = 1; next } { open = 0; print }' unedited.txt >"$1"
`;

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

const GROUP = 'gerrit-admins';
const LOGIN = 'login=employeeNumber';

/** Ann becomes the one administrator, and only through LDAP. */
function handOverToDirectory(gerrit) {
  const rules = { [gerrit.directory.addGroup(GROUP, 'ann', 'newguy')]: { action: 'ALLOW' } };
  const add = { GLOBAL_CAPABILITIES: { permissions: { administrateServer: { rules } } } };
  gerrit.rest('POST', '/projects/All-Projects/access', { add });
  gerrit.flush('ldap_groups');
  gerrit.actAs('ann', DIRECTORY_PASSWORD);
  gerrit.rest('DELETE', `/groups/Administrators/members/${ADMIN}`);
}

/** Returns a function that pushes a commit over HTTP as BuildBot, and tells whether it got through. */
function openProject(gerrit) {
  gerrit.rest('PUT', '/projects/tools');
  const rule = { rules: { 'global:Registered-Users': { action: 'ALLOW' } } };
  const permissions = Object.fromEntries(
    ['push', 'create', 'forgeAuthor', 'forgeCommitter'].map((name) => [name, rule]),
  );
  gerrit.rest('POST', '/projects/tools/access', { add: { 'refs/heads/*': { permissions } } });
  const client = Repo.bare();
  return async (password) => {
    const commit = await client.commit({});
    const url = `${gerrit.url.replace('//', `//BuildBot:${encodeURIComponent(password)}@`)}/a/tools`;
    const env = { no_proxy: '127.0.0.1', GIT_TERMINAL_PROMPT: '0' };
    return (
      run('git', ['push', url, `${commit}:refs/heads/${commit.slice(0, 7)}-build`], { cwd: client.dir, env }).status ===
      0
    );
  };
}

test('an LDAP site moves to logins by header, under new names', async () => {
  const admin = new Admin();
  const gerrit = await Gerrit.create(VERSIONS[0], { mode: 'case-sensitive' });
  admin.gerrit = gerrit;
  onTestFinished(() => gerrit.destroy());
  const directory = await gerrit.useDirectory({ 'auth.gitBasicAuthPolicy': 'LDAP' });
  await gerrit.start();
  const { accounts, leaver, reached } = fillByLogins(gerrit, directory);
  directory.add({ uid: 'buildbot' });
  const botPushes = openProject(gerrit);
  expect(await botPushes(DIRECTORY_PASSWORD)).toBe(true);
  handOverToDirectory(gerrit);
  const entries = { ...admin.projects.files(CONFIG), ...serviceUsers('BuildBot') };
  await admin.projects.set(CONFIG, entries, admin.projects.tip(CONFIG));

  const { env, work, runBlock } = shellOf(admin, TAKE_FIRST_LINES, { LDAP: directory.url, BASE, GROUP, LOGIN });
  await runBlock(step('Export') + step('Write the new settings'));
  const [enter, ...rehearsals] = step('Rehearse').trim().split('\n');
  const [ofPeople, ofClients] = rehearsals.map((line) => {
    const { status, stdout } = paste([enter, `${line} --format json`], work, env);
    return { status, ...JSON.parse(stdout) };
  });
  const predicted = ofPeople.people;
  expect(predicted.map(({ outcome }) => outcome)).toEqual([
    'refused',
    'second-account',
    'refused',
    'refused',
    'refused',
    'second-account',
    'enters-other',
    'first-login',
  ]);
  expect(ofPeople).toMatchObject({
    status: 1,
    refusal: expect.stringContaining(`get their rights through 'ldap/${GROUP}'`),
    sharedLosses: [{ what: expect.stringContaining("directory's password") }, { cure: expect.stringContaining(GROUP) }],
  });
  expect(ofClients).toMatchObject({ status: 1, people: [{ outcome: 'refused' }] });

  const [findGroups, makeGroup] = blocksOf('Give LDAP groups', 'changing-provider');
  expect(await runBlock(findGroups)).toContain(`All-Projects.git ldap:cn=${GROUP}`);
  await runBlock(step('Give programs') + makeGroup);
  await gerrit.stop();

  const old = gerrit.accounts().join();
  const logInAll = () =>
    PEOPLE.map(({ employeeNumber, mail }) => gerrit.web(employeeNumber, mail[0], `saml/${mail[0]}`)).map((account) =>
      account === 'refused' || old.includes(`/${account}`) ? account : 'new',
    );
  gerrit.authType = 'HTTP';
  mustRun('cp', ['-a', gerrit.dir, `${gerrit.dir}.kept`]);
  cpSync(join(work, 'future.config'), join(gerrit.dir, 'etc/gerrit.config'));
  await gerrit.start();
  expect(logInAll()).toEqual(
    predicted.map(({ outcome, account }) => (outcome === 'refused' ? outcome : (account ?? 'new'))),
  );
  await gerrit.stop('SIGKILL');
  rmSync(gerrit.dir, { recursive: true });
  renameSync(`${gerrit.dir}.kept`, gerrit.dir);

  const switched = await runBlock(step('Plan') + step('Switch'));
  expect(logInAll()).toEqual(accounts.map((account) => account ?? 'new'));
  for (const name of ['ann', 'e1', 'BuildBot']) expect(gerrit.http(name, 'wrong'), name).toBe('refused');
  expect(await botPushes(DIRECTORY_PASSWORD)).toBe(false);
  expect(await botPushes(readFileSync(join(work, 'BuildBot.password'), 'utf8').trim())).toBe(true);

  gerrit.web('e1', 'ann@example.com');
  gerrit.setOwnPassword('ann');
  expect(gerrit.rest('GET', '/accounts/self/capabilities').administrateServer).toBe(true);
  expect(gerrit.rest('GET', `/accounts/${leaver}`).email).toBe('sam.old@example.com');
  expect(admin.projects.read('serviceuser.db', CONFIG)).toBe(serviceUsers('buildbot')['serviceuser.db']);
  expect(admin.idguard('logins', join(work, 'people.ldif'), '--column', LOGIN).status).toBe(0);
  expect(admin.idguard('check').status).toBe(0);
  expect(gerrit.rest('GET', '/groups/gerrit-admins/members')).toMatchObject([{ username: 'ann' }]);
  expect(gerrit.problems()).toEqual([]);

  // A day has passed. Everybody has logged in, two have new addresses, and somebody has been hired.
  const moved = { ann: 'ann@new.example.com', llee: 'lou@new.example.com' };
  const people = PEOPLE.map((person) => ({ ...person, mail: moved[person.uid] ? [moved[person.uid]] : person.mail }));
  for (const person of people.filter(({ uid }) => moved[uid])) {
    expect(gerrit.web(person.employeeNumber, person.mail[0])).toBe(accounts[people.indexOf(person)]);
    directory.remove(person.uid);
    directory.add(person);
  }
  const hired = gerrit.web('Hired', 'hired@example.com', 'saml/hired');
  directory.add({ uid: 'Hired', mail: at('hired') });

  env.COMMIT = /idguard undo (\w+)/.exec(switched)[1];
  gerrit.authType = 'LDAP';
  // The newcomer has the name that the plan took from the leaver.
  const [, stop, undo] = step('Rolling back').split('\n');
  await runBlock(stop);
  const refused = paste(undo, work, env);
  expect(refused).toMatchObject({ status: 1, said: expect.stringContaining('2 conflicts prevent this undo') });
  mustPaste(commandsIn(refused.stdout), work, env);
  expect(await runBlock(step('Rolling back').replace(stop, ''))).not.toContain('Logins that stop working');
  expect(Object.fromEntries(Object.keys(reached).map((uid) => [uid, gerrit.web(uid)]))).toEqual(reached);
  expect(gerrit.web('Hired')).toBe(hired);
  expect(await botPushes(DIRECTORY_PASSWORD)).toBe(true);
  gerrit.actAs('ann', DIRECTORY_PASSWORD);
  expect(gerrit.rest('GET', '/accounts/self').email).toBe(moved.ann);
  expect(gerrit.problems()).toEqual([]);
});

test.skipIf(!VERSIONS.includes(NEWEST))('an LDAP site moves to OAuth, by keys that --column spells', async () => {
  const admin = new Admin();
  const gerrit = await Gerrit.create(NEWEST, { mode: 'case-sensitive' });
  admin.gerrit = gerrit;
  onTestFinished(() => gerrit.destroy());
  const directory = await gerrit.useDirectory({ 'auth.gitBasicAuthPolicy': 'HTTP' });
  await gerrit.start();
  const people = [{ uid: 'admin', mail: at('admin') }, ...PEOPLE];
  directory.add(people[0]);
  const accounts = [gerrit.web('admin'), ...fillByLogins(gerrit, directory).accounts];
  const old = gerrit.accounts().join();
  cpSync(await gerrit.release.oauthPlugin(), join(gerrit.dir, 'plugins/oauth.jar.new'));

  const PROVIDER = 'corp-oauth';
  const { work, env, runBlock } = shellOf(admin, TAKE_FIRST_LINES, { LDAP: directory.url, BASE, PROVIDER });
  env.LOGIN = await runBlock(`${step('Export')}${step('A move to OAuth')}printf %s "$LOGIN"`);
  await runBlock(step('Plan'));
  renameSync(join(gerrit.dir, 'plugins/oauth.jar.new'), join(gerrit.dir, 'plugins/oauth.jar'));
  // The site has no technical user.
  await runBlock(step('Switch').replace(/.*clients\.csv.*\n/, ''));

  // Keycloak sends every username in lower case.
  const reached = people.map(({ uid, mail }) => gerrit.oauth(`${PROVIDER}:${uid.toLowerCase()}`, uid, mail[0]));
  expect(reached.map((account) => (account === 'refused' || old.includes(`/${account}`) ? account : 'new'))).toEqual(
    accounts.map((account) => account ?? 'new'),
  );
  expect(admin.idguard('logins', join(work, 'people.ldif'), '--column', env.LOGIN).status).toBe(0);
  expect(gerrit.problems()).toEqual([]);
});
