import { expect, test } from 'vitest';
import { asWritten, NOTES, person, sha1 } from '../support/notes.js';
import { commandsIn, mustPaste } from '../support/run.js';
import { BY_HEADER, gerritSite } from '../support/site.js';
import { testFirstOf } from '../support/tables.js';

const BOB = sha1('gerrit:bob');

async function pushing(change, settings = {}) {
  const site = await gerritSite({
    notes: { ...person('bob', 1, 'bob@example.com'), ...person('ann', 2) },
    config: BY_HEADER,
  });
  await site.users.setAccounts({ 1: { preferredEmail: 'bob@example.com' } });
  site.users.configure(settings);
  site.users.guard();
  const clone = site.users.checkOut();
  const before = site.users.files();
  clone.edit(change);
  const push = () => clone.push('origin', `HEAD:${NOTES}`);
  const pushed = push();
  return { site, clone, before, push, pushed, commands: commandsIn(pushed.output) };
}

testFirstOf([
  ['deletes a login', { [BOB]: undefined }],
  ['deletes all of them', { [BOB]: undefined, [sha1('username:bob')]: undefined }],
  ['gives a login to another account', asWritten('gerrit:bob', 2, { email: 'bob@example.com' })],
])('after an accepted push that %s, the commands restore the account in a new commit', async ([, change]) => {
  const settings = { 'rule.split-username': 'off', 'rule.username-takeover': 'off' };
  const { site, clone, before, push, pushed, commands } = await pushing(change, settings);
  expect(pushed).toMatchObject({ accepted: true, findings: ['warning login-lost'] });
  expect(pushed.output).not.toContain('--amend');

  mustPaste(commands, clone.dir);
  expect(push().accepted).toBe(true);
  expect(site.users.files()).toEqual(before);
});

test('with idguard.enforce off, the fix of an error is a new commit too', async () => {
  const { site, clone, push, pushed, commands } = await pushing({ README: '' }, { enforce: 'false' });
  expect(pushed.output).not.toContain('--amend');
  mustPaste(commands, clone.dir);
  expect(push()).toMatchObject({ accepted: true, findings: [] });
  expect(site.users.files()).not.toHaveProperty('README');
});

test('an upload for review can still be amended', async () => {
  const site = await gerritSite({ notes: person('bob', 1), config: BY_HEADER });
  site.idguard('install');
  const commit = await site.users.commit(asWritten('username:bob', 1), site.users.tip());
  const { status, output } = site.commitReceived(NOTES, commit);
  expect(status).toBe(0);
  expect(output).toContain('idguard add gerrit:bob --account 1 --amend');
});

test('a clone without the accounts does not deny that an account has an email address', async () => {
  const { clone } = await pushing({ [BOB]: undefined });
  const { refusal } = clone.json('remove', '--email', 'bob@example.com', '--account', '1', '--mode', 'case-sensitive');
  expect(refusal).toContain('does not have refs/users/01/1');
});
