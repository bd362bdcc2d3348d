import { expect, test } from 'vitest';
import { asWritten, note } from '../support/notes.js';
import { guarded } from '../support/repo.js';
import { john, testRule } from '../support/rules.js';

testRule([
  {
    finding: 'error duplicate-username',
    settings: { mode: 'case-sensitive' },
    base: john,
    bad: asWritten('username:JohnDoe', 2),
    good: {
      ...asWritten('external:JohnDoe', 2),
      ...asWritten('external:johndoe', 3),
      ...asWritten('Username:JohnDoe', 2),
    },
  },
  {
    finding: 'error duplicate-username',
    settings: { mode: 'migration' },
    base: note('gerrit:émile', 1),
    bad: asWritten('gerrit:Émile', 1),
    good: asWritten('gerrit:E\u0301mile', 2),
  },
]);

test('JohnDoe beside johndoe: the message ends the search', async () => {
  const { client, base, push } = await guarded(note('username:johndoe', 1));
  const commit = await client.commit({ ...note('username:johndoe', 1), ...asWritten('username:JohnDoe', 2) }, base);
  const { said, findings } = push(commit);
  expect(findings).toEqual(['error duplicate-username']);
  expect(said).toContain("'username:JohnDoe' (account 2) differs only in case from 'username:johndoe' (account 1)");
  expect(said).toContain(`commit:  ${commit.slice(0, 7)} file:    90194fbd033d9a544d9e7df2ccbfdfa2d2e78061`);
  expect(said).toMatch(/fix: +choose a different username for account 2.* also: +wrong note ID \(note-id-mismatch\)/);
  expect(said).not.toContain('idguard remove');
});
