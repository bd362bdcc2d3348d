import { expect, test } from 'vitest';
import { sectionOf } from '../support/advice.js';
import { pair, siteWith } from '../support/edits.js';
import { asWritten, note, noteText, person, sha1 } from '../support/notes.js';
import { prose } from '../support/run.js';
import { BY_HEADER } from '../support/site.js';

test('an edit says what it did, its effects, the next steps, and how to undo it, in that order', async () => {
  const site = await siteWith(pair, undefined, BY_HEADER);
  site.pretendRunning();
  const { stdout } = site.idguard('rename', 'ann', 'anne');
  expect(stdout.split('\n\n').map((section) => /^[^.:]*/.exec(section)[0])).toEqual([
    'Applied 2 changes',
    'Logins that create a second account',
    'Logins that start working',
    'Next steps',
    'To undo this edit',
    'Commit',
  ]);
  expect(stdout).not.toMatch(/\b0 [a-z]|enters-other|locked-out|second-account/);
});

test.for([
  ['a login name is added', asWritten('username:wen', 1), ['add', 'gerrit:wen', '--account', '1']],
  ['a note is moved', { ...note('username:wen', 1), [sha1('gerrit:wen\n')]: noteText('gerrit:wen', 1) }, ['fix']],
  ['a username is released', { ...note('gerrit:wen', 1), ...note('username:wen', 2) }, ['remove', 'username:wen']],
])('it names the login that works once %s, and lookup agrees', async ([, notes, edit]) => {
  const site = await siteWith(notes, undefined, BY_HEADER);
  const webLogin = () => site.users.json('lookup', 'wen').logins.find(({ way }) => way === 'web');
  expect(webLogin().outcome).toBe('refused');
  expect(prose(sectionOf(site.idguard(...edit).stdout, 'Logins that start working'))).toBe(
    "Logins that start working: - 'wen' logs in to account 1 on the web.",
  );
  expect(webLogin()).toMatchObject({ outcome: 'reaches', account: 1 });
});

test('a login that worked before, or that still fails, is not said to start working', async () => {
  const site = await siteWith({ ...person('ann', 1), ...note('username:wen', 3) }, undefined, BY_HEADER);
  await site.users.setAccounts({ 3: { active: false } });
  for (const edit of [
    ['add', 'mailto:ann@example.org', '--account', '1'],
    ['add', 'gerrit:wen', '--account', '3'],
  ])
    expect(site.idguard(...edit)).toMatchObject({ status: 0, stdout: expect.not.stringContaining('start working') });
});
