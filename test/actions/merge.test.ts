import { describe, expect, test } from 'vitest';
import { pair, siteWith } from '../support/edits.js';
import { inMemory } from '../support/memory.js';
import { asWritten, CONFIG, NOTES, person, serviceUsers, userRef } from '../support/notes.js';
import { mustPaste, saved } from '../support/run.js';
import { BY_HEADER, LDAP, LOWER_CASING_LDAP } from '../support/site.js';

test('drops the second username, keeps the newer login and both addresses, and deactivates', async () => {
  const site = await siteWith({ ...pair, ...asWritten('oauth:7', 2) }, serviceUsers('Bob', 'bob'), BY_HEADER);
  const { findings, refs, effects } = site.users.json('merge', '2', '--into', '1', '--allow', 'service-user');
  expect(site.users.files()).toEqual({
    ...asWritten('username:bob', 1),
    ...asWritten('gerrit:Bob', 1, { email: 'diaz@example.com' }),
    ...asWritten('mailto:ray@example.com', 1, { email: 'ray@example.com' }),
    ...person('ann', 3),
    ...asWritten('oauth:7', 1),
  });
  expect(site.users.account(2)).toBe('[account]\n\tactive = false\n\tfullName = Bob Diaz\n');
  expect(site.projects.files(CONFIG)).toEqual(serviceUsers('bob'));
  expect(findings).toEqual([]);
  expect(refs.map(({ ref }) => ref).sort()).toEqual([CONFIG, NOTES, userRef(1), userRef(2)]);
  expect(effects.map(({ message }) => message)).toContainEqual(
    expect.stringMatching(/After a migration .* can log in to their own account, 1$/),
  );
});

test('gives a survivor without a username the other one', async () => {
  const site = await inMemory({ ...asWritten('oauth:7', 1), ...person('ann', 3) });
  expect(site.edit('merge 3 --into 1').files).toEqual({ ...asWritten('oauth:7', 1), ...person('ann', 1) });
});

test('does not go into an inactive account', async () => {
  const site = await inMemory(pair, { config: '', accounts: { 1: { active: false } } });
  expect(site.edit('merge 2 --into 1').refusal).toContain('account 1 is inactive');
});

describe('where groups come from LDAP', () => {
  const renamed = { ...person('esmith', 1, 'ray@example.com'), ...person('ejones', 2, 'diaz@example.com') };
  const keysOf = (repo) =>
    repo
      .json('lookup', '--account', '1')
      .accounts[0].externalIds.map(({ key }) => key)
      .sort();

  test("one gerrit: key is left, the newer account's, and review mail follows it", async () => {
    const { users: repo } = await siteWith(renamed, serviceUsers(), LDAP);
    const { notices, findings } = repo.json('merge', '2', '--into', '1');
    expect(keysOf(repo)).toEqual(['gerrit:ejones', 'mailto:ray@example.com', 'username:esmith']);
    expect(findings).toEqual([]);
    expect(repo.account(1)).toContain('preferredEmail = diaz@example.com');
    mustPaste(notices[0].replace(/.*run: /, ''), '/');
    expect(keysOf(repo)).toEqual(['gerrit:esmith', 'mailto:ray@example.com', 'username:esmith']);
  });

  test("an inactive account's key is not the one that logins use", async () => {
    const site = await inMemory(renamed, { config: LDAP, accounts: { 2: { active: false } } });
    expect(site.edit('merge 2 --into 1').keysOf(1)).toEqual(['gerrit:esmith', 'username:esmith']);
  });

  test.for([
    [LDAP, person('dan', 1), person('Dan', 2), ['gerrit:Dan', 'username:dan']],
    [LOWER_CASING_LDAP, person('dan', 1), person('Dan', 2), ['gerrit:dan', 'username:dan']],
    [LOWER_CASING_LDAP, person('Dan', 1), person('dan', 2), ['gerrit:dan', 'username:Dan']],
    [`${BY_HEADER}userNameToLowerCase = true\n`, person('Dan', 1), person('dan', 2), ['gerrit:dan', 'username:dan']],
  ])('of two spellings, the one that logins use stays, with %j', async ([config, older, newer, keys]) => {
    const site = await inMemory({ ...older, ...newer }, { config });
    expect(site.edit('merge 2 --into 1').keysOf(1)).toEqual(keys);
  });

  test('a clone is told by --gerrit-config, which its printed commands carry', async () => {
    const clone = (await siteWith(renamed)).users.checkOut().fetchAccounts();
    expect(clone.json('merge', '2', '--into', '1', '--dry-run').notices.join()).toContain('Add --gerrit-config');
    const config = saved(LDAP, 'gerrit.config');
    expect(clone.json('merge', '2', '--into', '1', '--gerrit-config', config).notices.join()).toContain(
      `--gerrit-config ${config}`,
    );
    expect(keysOf(clone)).toEqual(['gerrit:ejones', 'mailto:ray@example.com', 'username:esmith']);
  });
});

test('shows both full names if they differ, because a number may be mistyped', async () => {
  const site = await siteWith({ ...person('bob', 2), ...person('ann', 3) });
  const notices = () => site.users.json('merge', '3', '--into', '2', '--dry-run').notices.join();
  await site.users.setAccounts({ 3: { fullName: 'Diaz, Bob' } });
  expect(notices()).not.toContain('is named');
  await site.users.setAccounts({ 3: { fullName: 'Ann Roe' } });
  expect(notices()).toContain("account 3 is named 'Ann Roe', and account 2 'Bob Diaz'");
});
