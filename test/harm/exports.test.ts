import { expect, test } from 'vitest';
import { expectHarm } from '../support/edits.js';
import { many, person } from '../support/notes.js';
import { decide } from '../support/plans.js';
import { saved } from '../support/run.js';
import { BY_HEADER, gerritSite, LDAP } from '../support/site.js';

async function usersOf(notes, accounts = {}, config = BY_HEADER) {
  const { users } = await gerritSite({ notes, config });
  await users.setAccounts(accounts);
  return users;
}

test('a real apply makes the checks of its dry run', async () => {
  const users = await usersOf({ ...person('kim', 1), ...person('lee', 2) });
  const people = ['--people', saved('login,old-login\nkpark,kim\nllee,lee\n')];
  const plan = saved('rename gerrit:kim gerrit:kpark');
  expect(expectHarm(users, ['apply', plan, ...people], 'login-problem').harms).toMatchObject([{ accounts: [2] }]);
});

test('an owner in doubt fails a rehearsal, and a plan asks who it is', async () => {
  const users = await usersOf(person('jsmith', 1, 'js@example.com'), { 1: { fullName: 'John Smith' } });
  const people = saved('login,email,name\njsmith,js@example.com,Julia Sanders\n');
  expect(users.json('logins', people)).toMatchObject({ status: 1, reasons: ['other-account'], counts: { own: 0 } });
  expect(users.json('logins', people, '--allow', 'other-account').status).toBe(0);
  const plan = users.idguard('plan', '--people', people).stdout;
  for (const choice of [0, 1]) {
    const decided = saved(decide(plan, (lines) => lines[choice]));
    expect(users.json('apply', decided, '--people', people, '--dry-run').status).toBe(0);
  }
});

test('a person whose name leads to an inactive account is a decision, and either answer applies', async () => {
  const users = await usersOf(person('kim', 1, 'kim@example.com'), { 1: { active: false } });
  const people = ['--people', saved('login,email\nkim,kim@example.com\n')];
  const plan = users.idguard('plan', ...people).stdout;
  const outcomes = [0, 1].map((choice) => {
    const { status, logins } = users.json(
      'apply',
      saved(decide(plan, (lines) => lines[choice])),
      ...people,
      '--dry-run',
    );
    return [status, logins.people[0].outcome];
  });
  expect(outcomes).toEqual([
    [0, 'refused'],
    [0, 'second-account'],
  ]);
});

test('an entry that has no account and cannot get one is listed, and fails nothing', async () => {
  const users = await usersOf({ ...person('ann', 1, 'ann@example.com') });
  const rehearse = (row) => users.idguard('logins', saved(`login,email\n${row}\n`));
  expect(rehearse('ann,\nKey Admin,')).toMatchObject({
    status: 0,
    said: expect.stringContaining('cannot get one'),
  });
  expect(rehearse(',ann@example.com\nbo,').status).toBe(1);
});

test('an export that lacks most active accounts passes nothing', async () => {
  const users = await usersOf(many(3, (index) => person(`user${index}`, index + 1)));
  const [one, two] = [saved('login\nuser0\n'), saved('login\nuser0\nuser1\n')];
  expect(users.json('logins', one)).toMatchObject({
    status: 1,
    harms: [{ reason: 'partial-export', accounts: [2, 3] }],
  });
  expectHarm(users, ['apply', saved('rename user0 user0b --allow partial-export'), '--people', one], 'partial-export');
  expect(users.json('logins', two).status).toBe(0);
});

test("a rehearsal in a clone fails, because it cannot compare with today's settings and rules", async () => {
  const clone = (await usersOf(person('ann', 1), {}, LDAP)).checkOut().fetchAccounts();
  const args = ['logins', saved('login\nann\n'), '--gerrit-config', saved(BY_HEADER)];
  expect(clone.json(...args)).toMatchObject({ status: 1, reasons: ['unchecked'] });
  expect(clone.json(...args, '--allow', 'unchecked').status).toBe(0);
});
