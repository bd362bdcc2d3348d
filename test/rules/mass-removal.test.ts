import { expect, test } from 'vitest';
import { idOf, many, note } from '../support/notes.js';
import { guarded } from '../support/repo.js';
import { john, testRule } from '../support/rules.js';
import { saved } from '../support/run.js';

testRule([
  {
    finding: 'error mass-removal',
    wordsAloneIn: ['push'],
    settings: { 'rule.login-lost': 'off' },
    base: john,
    bad: { [idOf('username:johndoe')]: undefined },
    good: { [idOf('username:johndoe')]: undefined, ...note('username:john', 1) },
  },
]);

test('renaming everybody is none, in a push or in an edit, but giving their keys to another account is', async () => {
  const named = (stem, account) => many(20, (index) => note(`gerrit:${stem}${index}`, account));
  const { server, client, base, push } = await guarded(named('user', 1), { settings: { 'rule.login-lost': 'off' } });
  expect(push(await client.commit(named('emp', 2), base)).findings).toEqual(['error mass-removal']);
  expect(push(await client.commit(named('emp', 1), base))).toMatchObject({ accepted: true, said: '' });
  const plan = Array.from({ length: 20 }, (_, index) => `rename emp${index} staff${index}\n`).join('');
  expect(server.json('apply', saved(plan)).status).toBe(0);
});
