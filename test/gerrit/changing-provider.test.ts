// Plays docs/changing-provider.md.
import { cpSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { CONFIG, serviceUsers } from '../support/notes.js';
import { mustRun, paste } from '../support/run.js';
import { Admin } from './admin.js';
import { BASE } from './directory.mjs';
import { VERSIONS } from './release.mjs';
import { blocksOf, shellOf } from './runbook.js';
import { Gerrit, HTTP_PASSWORD } from './server.mjs';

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
  { uid: 'kpark', mail: at('kim'), employeeNumber: 'e3', earlier: { uid: 'kim', mail: at('kim') }, staysAway: true },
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
  { uid: 'sam', mail: at('sam.new'), employeeNumber: 'sam', staysAway: true },
  { uid: 'newguy', mail: at('newguy'), employeeNumber: 'e8', staysAway: true },
];

/** Returns the account that is each person's, and the one that `sam` left behind. */
function fillByLogins(gerrit, directory) {
  const logInOnce = (person) => {
    directory.add(person);
    const account = gerrit.web(person.uid);
    directory.remove(person.uid);
    return account;
  };
  const leaver = logInOnce({ uid: 'sam', mail: at('sam.old') });
  const accounts = PEOPLE.map((person) => {
    const first = person.earlier && logInOnce({ name: person.name, ...person.earlier });
    directory.add(person);
    const second = person.staysAway ? undefined : gerrit.web(person.uid);
    expect([first, second]).not.toContain('refused');
    return first ?? second;
  });
  return { accounts, leaver };
}

test('an LDAP site moves to logins by header, under new names', async () => {
  const admin = new Admin();
  const gerrit = await Gerrit.create(VERSIONS[0], { mode: 'case-sensitive' });
  admin.gerrit = gerrit;
  onTestFinished(() => gerrit.destroy());
  const directory = await gerrit.useDirectory();
  await gerrit.start();
  const { accounts, leaver } = fillByLogins(gerrit, directory);
  const bot = gerrit.rest('PUT', '/accounts/buildbot', { http_password: HTTP_PASSWORD })._account_id;
  expect(gerrit.http('BuildBot')).toBe('refused');
  await gerrit.stop();
  const entries = { ...admin.projects.files(CONFIG), ...serviceUsers('BuildBot') };
  await admin.projects.set(CONFIG, entries, admin.projects.tip(CONFIG));

  const { env, work, runBlock } = shellOf(admin, TAKE_FIRST_LINES, { LDAP: directory.url, BASE });
  await runBlock(step('Export') + step('Write the settings'));
  const rehearsal = paste(`${step('Rehearse').trim()} --format json`, work, env);
  const predicted = JSON.parse(rehearsal.stdout).people;
  expect([rehearsal.status, predicted.map(({ outcome }) => outcome)]).toEqual([
    1,
    ['refused', 'second-account', 'refused', 'refused', 'refused', 'second-account', 'enters-other', 'first-login'],
  ]);

  const old = gerrit.accounts().join();
  const logInAll = () =>
    PEOPLE.map(({ employeeNumber, mail }) => gerrit.web(employeeNumber, mail[0])).map((account) =>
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

  await runBlock(step('Plan') + step('Switch'));
  expect(logInAll()).toEqual(accounts.map((account) => account ?? 'new'));
  expect([gerrit.http('BuildBot'), gerrit.rest('GET', `/accounts/${leaver}`).email]).toEqual([
    bot,
    'sam.old@example.com',
  ]);
  expect(admin.projects.read('serviceuser.db', CONFIG)).toBe(serviceUsers('buildbot')['serviceuser.db']);
  expect([
    admin.idguard('logins', join(work, 'people.ldif')).status,
    admin.idguard('check').status,
    gerrit.problems(),
  ]).toEqual([0, 0, []]);
});
