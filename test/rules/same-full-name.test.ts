import { expect, test } from 'vitest';
import { asWritten, person } from '../support/notes.js';
import { mustPaste } from '../support/run.js';
import { gerritSite } from '../support/site.js';

test('runs only if it is named, and compares the active accounts of people without case or accents', async () => {
  const notes = {
    ...person('a', 1),
    ...person('b', 2),
    ...person('c', 3),
    ...asWritten('username:bot', 4),
    ...person('e', 5),
  };
  const { users } = await gerritSite({ notes });
  await users.setAccounts({
    1: { fullName: 'Zoë Müller' },
    2: { fullName: 'ZOE MULLER' },
    3: { fullName: 'Zoe Muller', active: false },
    4: { fullName: 'Zoe Muller' },
    5: { fullName: 'Zoe Miller' },
  });
  expect(users.json('check')).toMatchObject({ findings: [], skipped: [] });
  const { findings } = users.json('check', '--rule', 'same-full-name');
  expect(findings).toMatchObject([{ rule: 'same-full-name', accounts: [1, 2] }]);
  expect(mustPaste(findings[0].commands, '/').stdout).toContain('idguard merge 2 --into 1');
});
