import { expect, test } from 'vitest';
import { expectRefusal, pair, siteWith } from '../support/edits.js';
import { asWritten, CONFIG, NOTES, person, serviceUsers, userRef } from '../support/notes.js';
import { gitWrapper, idguard, mustPaste, temporaryDir } from '../support/run.js';

test('drops the second username and the case variant, and deactivates', async () => {
  const site = await siteWith({ ...pair, ...asWritten('oauth:7', 2) }, serviceUsers('Bob', 'bob'));
  const { notices, findings, refs } = site.users.json('merge', '2', '--into', '1');
  expect(site.users.files()).toEqual({
    ...person('bob', 1, 'ray@example.com'),
    ...person('ann', 3),
    ...asWritten('oauth:7', 1),
  });
  expect(site.users.account(2)).toBe('[account]\n\tactive = false\n\tfullName = Bob Diaz\n');
  expect(site.projects.files(CONFIG)).toEqual(serviceUsers('bob'));
  expect([findings, refs.map(({ ref }) => ref)]).toEqual([[], [NOTES, userRef(2), CONFIG]]);
  expect(notices).toEqual([
    expect.stringContaining('SSH keys of account 2 stay with it'),
    expect.stringContaining('idguard add mailto:diaz@example.com --account 1'),
    expect.stringMatching(
      /makes a new, empty account. After a migration to case-insensitive usernames, it enters account 1$/,
    ),
  ]);
});

test('gives a survivor without a username the other one', async () => {
  const { users: repo } = await siteWith({ ...asWritten('oauth:7', 1), ...person('ann', 3) });
  repo.idguard('merge', '3', '--into', '1');
  expect(repo.files()).toEqual({ ...asWritten('oauth:7', 1), ...person('ann', 1) });
});

test('does not go into an inactive account', async () => {
  const { users: repo } = await siteWith(pair);
  await repo.setAccounts({ 1: { active: false } });
  expectRefusal(repo, ['merge', '2', '--into', '1'], 'account 1 is inactive');
});

test('in a clone without accounts, prints the command that finishes it', async () => {
  const clone = (await siteWith(pair)).users.checkOut();
  const { notices } = clone.json('merge', '3', '--into', '1');
  clone.fetchAccounts();
  mustPaste(notices.find((notice) => notice.includes('stays active')).replace(/.*run: /, ''), '/');
  expect(clone.account(3)).toContain('active = false');
});

test('moves all refs of the repository, or none', async () => {
  const { users: repo } = await siteWith(pair);
  const [start, rival] = [repo.tip(), await repo.commit({}, repo.tip(userRef(2)))];
  const env = gitWrapper(
    temporaryDir(),
    `case "$*" in *update-ref*) "$real" -C '${repo.dir}' update-ref ${userRef(2)} ${rival} ;; esac`,
  );
  expect(idguard(['-C', repo.dir, 'merge', '2', '--into', '1'], { env }).said).toContain(`${userRef(2)} moved`);
  expect([repo.tip(), repo.tip(userRef(2))]).toEqual([start, rival]);
});
