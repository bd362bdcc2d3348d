import { expect, test } from 'vitest';
import { asWritten, noteText, PASSWORD, person, sha1, userRef } from '../support/notes.js';
import { saved, snapshotLessIndex } from '../support/run.js';
import { BY_HEADER, gerritSite, LDAP } from '../support/site.js';

async function site(config = BY_HEADER) {
  const notes = {
    ...person('ann', 1, 'ann@example.com'),
    ...person('bob', 2, 'bob@example.com'),
    ...person('cho', 3, 'cho@example.com'),
    ...person('dee', 4),
    ...person('eve', 5),
    ...asWritten('username:buildbot', 6, { password: PASSWORD }),
  };
  const { users } = await gerritSite({ notes, config });
  await users.setAccounts({
    1: { fullName: '=1+1' },
    2: { fullName: 'Diaz, Bob' },
    4: {},
    5: { active: false },
    6: {},
  });
  return users;
}

const PEOPLE = `login,email,old-login,username
ann,ann@example.com,,
bdiaz,bob@example.com,,
cho,another@example.com,,
dlee,,dee,
fay,fay@example.com,,
gus,fay@example.com,,
,,,BuildBot
`;

test('logins says where each person lands, and writes nothing', async () => {
  const users = await site();
  const before = snapshotLessIndex(users.dir);
  const { status, people, unclaimed } = users.json('logins', saved(PEOPLE));
  expect(people.map(({ login, outcome, account }) => [login, outcome, account])).toEqual([
    ['ann', 'own', 1],
    ['bdiaz', 'refused', null],
    ['cho', 'enters-other', 3],
    ['dlee', 'second-account', null],
    ['fay', 'first-login', null],
    ['gus', 'refused', null],
    ['BuildBot', 'refused', null],
  ]);
  expect(status).toBe(1);
  expect(unclaimed).toEqual([2, 4]);
  expect(snapshotLessIndex(users.dir)).toEqual(before);
  expect(users.idguard('logins', saved(PEOPLE)).stdout).toMatch(
    /^5 of 7 people would have a problem.*\n {2}3 cannot log in\n.*another person's account:\n {2}- 'cho' /s,
  );
});

test('logins goes by the settings that are to come', async () => {
  const [users, people] = [await site(LDAP), saved('login,email\nAnn,ann@example.com\n')];
  expect(users.json('logins', people)).toMatchObject({ reasons: ['partial-export'], people: [{ outcome: 'own' }] });
  expect(users.json('logins', people, '--gerrit-config', saved(BY_HEADER))).toMatchObject({
    status: 1,
    people: [{ outcome: 'refused' }],
  });
});

test('list does not guess whether an account is active, if its account.config does not parse', async () => {
  const users = await site();
  await users.set(userRef(2), { 'account.config': '[account\n' });
  expect(users.json('list').accounts[1]).toMatchObject({ account: 2, active: null });
});

test('list has a row for each account, and no password', async () => {
  const users = await site();
  const { accounts } = users.json('list');
  expect(accounts).toHaveLength(6);
  expect(accounts[1]).toEqual({
    account: 2,
    fullName: 'Diaz, Bob',
    active: true,
    username: 'bob',
    logins: ['gerrit:bob'],
    emails: ['bob@example.com'],
    serviceUser: false,
  });
  expect(users.json('list', '--without', 'gerrit').accounts).toMatchObject([{ account: 6, username: 'buildbot' }]);
  expect(users.idguard('list').stdout).toMatch(
    /^account +full name +active +username +logins +emails +service user\n(.*\n){4}5 .* no +eve +gerrit:eve +no\n/,
  );
  for (const format of ['text', 'json', 'csv'])
    expect(users.idguard('list', '--format', format).output).not.toContain('bcrypt');
});

test('no cell of the CSV starts a formula', async () => {
  const users = await site();
  await users.setAccounts({ 3: { fullName: '@a' }, 4: { fullName: '"x;-2"' } });
  const rows = users.idguard('list', '--format', 'csv').stdout.split('\n');
  expect(rows.slice(0, 5)).toEqual([
    'account,full name,active,username,logins,emails,service user',
    "1,'=1+1,yes,ann,gerrit:ann,ann@example.com,no",
    '2,"Diaz, Bob",yes,bob,gerrit:bob,bob@example.com,no',
    "3,'@a,yes,cho,gerrit:cho,cho@example.com,no",
    "4,x;'-2,yes,dee,gerrit:dee,,no",
  ]);
  expect(users.idguard('lookup', 'dee', '--format', 'csv').status).toBe(2);
});

test("a misfiled note and a team's address are in the way of a first login", async () => {
  const notes = { [sha1('gerrit:kim')]: noteText('gerrit:ann', 1), ...person('ops', 2, 'team@example.com') };
  const { users } = await gerritSite({ notes, config: BY_HEADER });
  const { people } = users.json('logins', saved('login,email\nkim,\nlee,team@example.com\nbob,team@example.com\n'));
  expect(people.map(({ outcome, message }) => `${outcome} ${message}`)).toEqual([
    expect.stringMatching(/^refused .* belongs under another note ID/),
    ...Array(2).fill(expect.stringMatching(/^refused .*email address .* is taken by .*\(account 2\)/)),
  ]);
});
