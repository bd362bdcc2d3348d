import { expect, test } from 'vitest';
import { pair, siteWith } from '../support/edits.js';
import { asWritten } from '../support/notes.js';

test.for([
  [
    ['remove', '--account', '1'],
    /'gerrit:bob', which was account 1, makes a new, empty account. After a .* it enters account 2/,
  ],
  [['remove', 'gerrit:ann'], /fails, as 'username:ann' \(account 3\) has the name/],
  [['remove', 'username:ann'], /keeps 'gerrit:ann'. Its next web login writes the username again/],
  [['rename', 'Bob', 'diaz'], /fails if it brings the email 'diaz@example.com'.* it enters account 1/],
  [['rename', 'ann', 'anne'], /'keycloak:ann' still holds the old name.* idguard rename keycloak:ann keycloak:anne/],
  [['rename', '10901', 'google:10901'], /the next login as '10901', which was account 3, makes a new/],
])('%j says what becomes of the next login', async ([args, notice]) => {
  const { users: repo } = await siteWith({ ...pair, ...asWritten('keycloak:ann', 3), ...asWritten('10901', 3) });
  expect(repo.json(...args, '--dry-run').notices).toContainEqual(expect.stringMatching(notice));
});
