import { expect, test } from 'vitest';
import { note, person } from '../support/notes.js';
import { testRule } from '../support/rules.js';
import { BY_HEADER, gerritSite, LDAP } from '../support/site.js';

testRule([
  {
    finding: 'warning second-login',
    wordsAloneIn: ['audit'],
    gerritConfig: LDAP,
    base: person('john', 1),
    bad: note('gerrit:jd', 1),
    good: note('gerrit:jd', 2),
  },
]);

test('without a directory, two logins cost nothing', async () => {
  const site = await gerritSite({ notes: { ...person('john', 1), ...note('gerrit:jd', 1) }, config: BY_HEADER });
  expect(site.users.json('check').findings).toEqual([]);
});
