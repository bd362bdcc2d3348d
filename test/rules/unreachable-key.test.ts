import { expect, test } from 'vitest';
import { asWritten, note } from '../support/notes.js';
import { allUsers } from '../support/repo.js';
import { john, testRule } from '../support/rules.js';

testRule([
  {
    finding: 'warning unreachable-key',
    gerritConfig: '[auth]\n\tuserNameToLowerCase = true\n',
    base: john,
    bad: asWritten('username:Jane', 2),
    good: asWritten('gerrit:Jane', 2),
  },
  { finding: 'warning unreachable-key', base: john, bad: note('gerrit:pat ', 2), good: note('gerrit:p t', 2) },
]);

test('where the right spelling is taken, the hint is a plan', async () => {
  const repo = await allUsers({ ...note('gerrit:pat ', 1), ...note('gerrit:pat', 2) });
  expect(repo.json('check').findings).toMatchObject([{ commands: [expect.stringContaining('idguard plan')] }]);
});
