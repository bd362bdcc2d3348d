import { expect, test } from 'vitest';
import { person } from '../support/notes.js';
import { mustPaste } from '../support/run.js';
import { BY_HEADER, gerritSite } from '../support/site.js';

test.for([
  ['1000003', false, 'new-account'],
  ['1000002', true, 'refused'],
  ['1000001', true, 'new-account'],
  ['soon', true, 'refused'],
])('a sequence at %s', async ([next, isBehind, outcome]) => {
  const { users } = await gerritSite({ notes: person('bo', 1000002), config: BY_HEADER });
  await users.addAccounts(1000002);
  users.setRef('refs/sequences/accounts', await users.object('blob', next));
  const firstLogin = () => users.json('lookup', 'newcomer').logins.find(({ way }) => way === 'web').outcome;
  const { findings } = users.json('check');
  expect(findings).toMatchObject(isBehind ? [{ rule: 'account-sequence-behind', severity: 'warning' }] : []);
  expect(firstLogin()).toBe(outcome);
  if (!isBehind) return;
  mustPaste(findings[0].commands, '/');
  expect([users.json('check').findings, firstLogin()]).toEqual([[], 'new-account']);
});
