import { expect, test } from 'vitest';
import { pair, siteWith } from '../support/edits.js';
import { person } from '../support/notes.js';

test('move takes the email along, and with it the preferred email', async () => {
  const { users: repo } = await siteWith(pair);
  expect(repo.json('move', 'gerrit:Bob', 'username:Bob', '--to', '3').findings.map(({ rule }) => rule)).toEqual([
    'second-username',
    'login-lost',
  ]);
  expect(repo.files()).toEqual({ ...pair, ...person('Bob', 3, 'diaz@example.com') });
  expect(repo.account(2)).toBe('[account]\n\tfullName = Bob Diaz\n');
  expect(repo.json('check', '--rule', 'orphaned-preferred-email').warnings).toBe(0);
});
