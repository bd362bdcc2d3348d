import { expect, test } from 'vitest';
import {
  ADMINISTRATORS,
  asWritten,
  CONFIG,
  NOTES,
  note,
  person,
  SSH_KEY,
  serviceUsers,
  TOKEN,
} from '../support/notes.js';
import { decide, linesOf } from '../support/plans.js';
import { guarded } from '../support/repo.js';
import { saved } from '../support/run.js';
import { BY_HEADER, gerritSite, LOWER_CASING_LDAP } from '../support/site.js';

async function siteOfKinds() {
  const notes = {
    ...person('bob', 1),
    ...person('Bob', 2),
    ...person('jenkins', 3),
    ...person('ann', 4, 'ann@example.com'),
    ...person('ANN', 5, 'ann@example.com'),
    ...asWritten('gpgkey:0123', 5),
  };
  const site = await gerritSite({ notes, project: serviceUsers('Jenkins', 'gone'), config: BY_HEADER });
  await site.users.setAccounts({
    4: { fullName: 'Ann Lee', files: SSH_KEY },
    5: { fullName: 'Ann Lee', files: TOKEN },
  });
  await site.users.setGroup('Release', [4]);
  return site;
}

test('open entries come first, by kind, and show what each account has', async () => {
  const site = await siteOfKinds();
  const { stdout } = site.idguard('plan');
  expect(stdout).toMatch(
    /^# start of plan\n# This plan covers 4 problems, of which 4 need your decision\..*--accept one-person +\(1 problem\)/s,
  );
  expect(stdout).toContain(`
# Decide (one-person): 'ann' and 'ANN' differ only in case
#   2 accounts have the email address 'ann@example.com'
#   account 4 (ann), Ann Lee <ann@example.com>, active, created 2023; login: gerrit:ann; groups: Release; 1 SSH key
#   account 5 (ANN), Ann Lee <ann@example.com>, active, created 2023; login: gerrit:ANN; 1 GPG key; HTTP password
? merge 5 --into 4
? merge 4 --into 5
? rename ANN NEW-NAME --account 5; remove --email ann@example.com --account 5
`);
  expect(site.users.json('plan').problems.map(({ kind, choices }) => [kind, choices[0]])).toEqual([
    ['one-person', 'merge 5 --into 4'],
    ['service-user', 'rename Jenkins jenkins --entry'],
    ['dead-entry', 'unregister gone'],
    ['other', 'rename Bob Bob-2 --account 2'],
  ]);
});

test('--accept settles a kind, but never "other"', async () => {
  const site = await siteOfKinds();
  const { stdout } = site.idguard(
    'plan',
    '--accept',
    'one-person',
    '--accept',
    'service-user',
    '--accept',
    'dead-entry',
  );
  expect(linesOf(stdout).filter((line) => !line.startsWith('?'))).toEqual([
    'unregister gone',
    'rename Jenkins jenkins --entry',
    'merge 5 --into 4',
    'fix',
  ]);
  expect(site.idguard('plan', '--accept', 'other')).toMatchObject({
    status: 2,
    said: expect.stringContaining('expected one of'),
  });
  expect(site.users.json('apply', saved(decide(stdout))).effects.map(({ kind }) => kind)).toEqual([
    'enters-other',
    'locked-out',
    'locked-out',
    'second-account',
  ]);
  expect(site.idguard('check').status).toBe(0);
  expect(site.projects.files(CONFIG)).toEqual(serviceUsers('jenkins'));
});

test('--accept does not merge a service user away', async () => {
  const site = await siteOfKinds();
  await site.projects.set(CONFIG, serviceUsers('ANN'));
  const { stdout } = site.idguard('plan', '--accept', 'one-person');
  expect(stdout).toContain('HTTP password; service user ANN\n');
  expect(stdout).toMatch(/^\? merge 5 --into 4 --allow service-user +# first confirm that account 5 is no longer/m);
});

test('the suggested name is free, and the only administrator is the suggested survivor', async () => {
  const notes = { ...person('bob', 1), ...person('Bob', 2), ...person('bob-2', 3) };
  const site = await gerritSite({ notes, project: ADMINISTRATORS, config: BY_HEADER });
  expect(linesOf(site.idguard('plan').stdout)[0]).toBe('? rename Bob Bob-2-2 --account 2');
  await site.users.setAccounts({ 1: { fullName: 'Bob' }, 2: { fullName: 'Bob' } });
  await site.users.setGroup('Administrators', [2]);
  expect(linesOf(site.idguard('plan').stdout)[0]).toBe('? merge 1 --into 2');
});

test('people whom no login reaches are in it, with or without --to', async () => {
  const site = await gerritSite({
    notes: { ...person('AnnB', 1), ...asWritten('gerrit:pat ', 2) },
    config: LOWER_CASING_LDAP,
  });
  const spaced = "rename 'gerrit:pat ' gerrit:pat --account 2";
  expect(linesOf(site.idguard('plan').stdout)).toEqual(['rename gerrit:AnnB gerrit:annb --account 1', spaced, 'fix']);
  const { stdout } = site.idguard('plan', '--to', 'case-insensitive');
  expect(linesOf(stdout)[0]).toEqual(spaced);
  expect(stdout).toMatch(/'gerrit:AnnB'.*\n# +the migration at the end of this plan fixes that/);
});

test.for([0, 1, 2, 3, 4, 5, 6, 7, 8, 9])(
  'three spellings of one name: choice %i applies, also through the hook',
  { tags: ['slow'] },
  async (choice) => {
    const notes = { ...asWritten('gerrit:Ann', 1), ...person('ann', 2), ...asWritten('username:ANN', 3) };
    const { server } = await guarded(notes, { settings: { mode: 'migration' } });
    const clone = server.checkOut().fetchAccounts();
    const plan = decide(clone.idguard('plan', '--to', 'case-insensitive').stdout, (lines) => lines[choice]);
    expect(clone.json('apply', saved(plan)).status).toBe(0);
    expect(clone.push('origin', `HEAD:${NOTES}`).accepted).toBe(true);
    expect(server.json('check', '--mode', 'case-insensitive').errors).toBe(0);
  },
);

test('in All-Projects it has the entries alone', async () => {
  const site = await siteOfKinds();
  const plan = decide(site.projects.idguard('plan').stdout);
  expect(linesOf(plan)).toEqual(['rename Jenkins jenkins --entry', 'unregister gone', 'fix']);
  expect(site.projects.json('apply', saved(plan)).status).toBe(0);
});

test('a key that a chain of merges passes on is no takeover', async () => {
  const site = await gerritSite({
    notes: { ...asWritten('gerrit:Ann', 1), ...person('ann', 2), ...asWritten('username:ANN', 3) },
    config: '',
  });
  expect(
    site.users.json('apply', saved('merge 2 --into 1\nmerge 1 --into 3\nmigrate --to case-insensitive')).status,
  ).toBe(0);
  expect(site.users.files()).toEqual({ ...note('gerrit:ann', 3), ...note('username:ANN', 3) });
});
