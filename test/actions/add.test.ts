import { expect, test } from 'vitest';
import { expectRefusal, pair, siteWith } from '../support/edits.js';
import { inMemory } from '../support/memory.js';
import { asWritten, note, noteText, sha1 } from '../support/notes.js';
import { LOWER_CASING_LDAP } from '../support/site.js';

test('add', async () => {
  const { users: repo } = await siteWith(pair);
  repo.idguard('add', 'oauth:1 "x"', '--account', '3', '--email', 'ann@example.com');
  repo.idguard('add', 'mailto:a@example.com', '--account', '3');
  expect(repo.files()).toEqual({
    ...pair,
    [sha1('oauth:1 "x"')]: noteText('oauth:1 \\"x\\"', 3, { email: 'ann@example.com' }),
    ...note('mailto:a@example.com', 3, { email: 'a@example.com' }),
  });
  expectRefusal(repo, ['add', 'gerrit:ANN', '--account', '1'], 'is already taken by');
  expectRefusal(repo, ['add', 'mailto:a@example.com', '--account', '3'], 'is already taken by');
  expectRefusal(repo, ['add', 'oauth:2', '--account', '99'], 'does not exist');
  expectRefusal(repo.checkOut(), ['add', 'oauth:2', '--account', '99'], 'cannot tell whether account 99 exists');
  expect(
    expectRefusal(repo, ['add', 'oauth:2', '--account', '3', '--email', 'ray@example.com'], 'would reject').findings[0]
      .rule,
  ).toBe('duplicate-email');
});

test('add and move both warn of an inactive account', async () => {
  const { users: repo } = await siteWith({ ...note('oauth:1', 1), ...note('oauth:2', 1) });
  await repo.setAccounts({ 3: { active: false } });
  for (const edit of ['add oauth:3 --account 3', 'move oauth:2 --to 3'])
    expect(repo.idguard(...edit.split(' '), '--dry-run').said).toContain('is inactive, so nobody can log in');
});

test('a key is written as Gerrit would write it', async () => {
  const site = await inMemory(asWritten('username:Wen', 3), { config: LOWER_CASING_LDAP });
  expect(site.edit('add gerrit:Wen --account 3').keysOf(3)).toEqual(['gerrit:wen', 'username:Wen']);
});

test.for(['add oauth:2 --account 99', 'move gerrit:ann --to 99', 'merge 3 --into 99'])(
  '%s is refused with unknown-account off',
  async (line) => {
    const { users: repo } = await siteWith(pair);
    repo.configure({ 'rule.unknown-account': 'off' });
    expectRefusal(repo, line.split(' '), 'account 99 does not exist');
  },
);
