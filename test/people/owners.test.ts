// The table of docs/changing-provider.md, "Whose account it is", row by row.
/** @module-tag slow */

import { expect, test } from 'vitest';
import { compareFullNames } from '../../src/gerrit/full-names.js';
import { asWritten, person, serviceUsers } from '../support/notes.js';
import { decide, linesOf } from '../support/plans.js';
import { prose, saved } from '../support/run.js';
import { BY_HEADER, gerritSite, LDAP } from '../support/site.js';

const csv = (...rows) =>
  saved(['login,email,name,old-login,username', ...rows].join('\n').replaceAll('@', '@example.com'));
const bot = (name, account, email) => ({
  ...asWritten(`username:${name}`, account),
  ...asWritten(`mailto:${email}`, account, { email }),
});

/** Accounts are "login address, full name", numbered from 1. */
async function siteOf(accounts, { notes = {}, config = LDAP, bots = [], more = {} } = {}) {
  const parsed = accounts.map((text) => text.replace('@', '@example.com').split(', '));
  const own = parsed.map(([login], place) => person(login.split(' ')[0], place + 1, login.split(' ')[1]));
  const { users } = await gerritSite({ notes: Object.assign(notes, ...own), config, project: serviceUsers(...bots) });
  await users.setAccounts(
    Object.fromEntries(parsed.map(([, fullName], place) => [place + 1, fullName ? { fullName } : {}])),
  );
  await users.setAccounts(more);
  return users;
}

const planOf = (users, people, ...args) => users.idguard('plan', '--people', people, ...args).stdout;
const landingsOf = (users, people) =>
  users.json('logins', people).people.map(({ outcome, account }) => `${outcome} ${account}`);

const THEIRS = 'add mailto:new@example.com --account 1';
const NOT_THEIRS = 'rename gerrit:kim gerrit:kim-1 --account 1; rename username:kim username:kim-1 --account 1';

test.for([
  ['the same full name', 'CHEN Kim', 'own 1', 'likely-owner', [THEIRS, NOT_THEIRS]],
  ['no full name', '', 'enters-other 1', 'other', [NOT_THEIRS, THEIRS]],
  ['the same full name, with odd spaces', 'Kim\u00a0Chen\u200f', 'own 1', 'likely-owner', [THEIRS, NOT_THEIRS]],
  ['another full name', 'Kim Ray', 'enters-other 1', 'left', [NOT_THEIRS, `${THEIRS} --allow other-account`]],
])('the name, other addresses, and %s', async ([, fullName, landing, kind, choices]) => {
  const people = csv(`kim,new@,${fullName},,`);
  for (const choice of choices) {
    const users = await siteOf(['kim old@, Kim Chen']);
    expect(landingsOf(users, people)).toEqual([landing]);
    expect(users.json('plan', '--people', people).problems).toMatchObject([{ kind, actions: [], choices }]);
    const { status, effects } = users.json('apply', saved(choice), '--people', people);
    expect(status).toBe(0);
    expect(effects.some(({ message }) => message.startsWith("'kim' "))).toBe(choice === NOT_THEIRS);
    if (choice.includes('--allow')) continue;
    expect(landingsOf(users, people)).toEqual([choice === THEIRS ? 'own 1' : 'first-login null']);
    expect(linesOf(planOf(users, people))).toEqual([]);
  }
});

test('a name and an address with another full name are a doubt, and never settled', async () => {
  const users = await siteOf(['agarcia a@, Anna Garcia']);
  const { stdout, status } = users.idguard('logins', csv('agarcia,a@,Amir Garcia,,'));
  expect(prose(stdout)).toContain("'agarcia' logs in to account 1, whose full name is 'Anna Garcia'");
  expect(stdout).not.toContain('--column');
  expect(status).toBe(1);
  const renamed = csv('e7,a@,Amir Garcia,,agarcia');
  expect(users.json('plan', '--people', renamed).problems).toMatchObject([{ kind: 'other', actions: [] }]);
  expect(planOf(users, renamed)).toMatch(/Anna Garcia.*\n.*in the export: e7, Amir Garcia/);
});

test('where many full names differ, the option that the plan names leaves them out', async () => {
  const users = await siteOf(['a a@, Ace', 'b b@, Bee', 'c c@, Cee']);
  const people = csv('e1,a@,Ann Lee,,a', 'e2,b@,Bob Ray,,b', 'e3,c@,Cy Fox,,c');
  const option = /--column\s+(?:# +)?(name=)/.exec(planOf(users, people))[1];
  expect(users.json('plan', '--people', people, '--column', option).problems).toMatchObject([{ choices: [] }]);
});

test('an old login is proof whoever has the name now, and the plan leaves nothing to say', async () => {
  const users = await siteOf(['jsmith js@, Jane Doe']);
  const people = csv('jdoe,jd@,Jane Doe,jsmith,', 'jsmith,js@,,,');
  expect(landingsOf(users, people)).toEqual(['second-account null', 'enters-other 1']);
  const { stdout } = users.idguard('apply', saved(decide(planOf(users, people))), '--people', people);
  expect(prose(stdout)).not.toContain('will add the email address');
  expect(landingsOf(users, people)).toEqual(['own 1', 'first-login null']);
  expect(linesOf(planOf(users, people))).toEqual([]);
});

test('a settled line shows both full names, and writes the address', async () => {
  const users = await siteOf(['jsmith js@, Jane Smith']);
  const people = csv('jdoe,jd@,Jane Doe,jsmith,');
  const plan = planOf(users, people);
  expect(plan).toContain(`#   account 1: Jane Smith; in the export: Jane Doe
rename gerrit:jsmith gerrit:jdoe --account 1; add mailto:jd@example.com --account 1\n`);
  users.idguard('apply', saved(plan));
  expect(users.json('plan', '--people', people).problems).toEqual([]);
  const { people: landings, notices } = users.json('logins', people);
  expect([landings[0].doubt, notices]).toEqual([undefined, []]);
});

test('a second plan does not take an account for the old login of somebody who never had one', async () => {
  const users = await siteOf(['ann a@']);
  const people = csv('bob,b@,,ann,', 'cy,c@,,bob,');
  users.idguard('apply', saved(planOf(users, people)));
  expect(landingsOf(users, people)).toEqual(['own 1', 'first-login null']);
  expect(linesOf(planOf(users, people))).toEqual([]);
});

test.for([
  ['is the older', ['jsmith js@, Jane Smith', 'jdoe jd@, Jane Doe'], true],
  ['has the same full name', ['jdoe jd@, Jane Doe', 'jsmith js@, Jane Doe'], true],
  ['is younger, with another full name', ['jdoe jd@, Jane Doe', 'jsmith js@, John Smith'], false],
])('an old login beside a sure account, whose own account %s', async ([, accounts, isMerged]) => {
  for (const config of [LDAP, BY_HEADER]) {
    const [users, people] = [await siteOf(accounts, { config }), csv('jdoe,jd@,,jsmith,')];
    const plan = planOf(users, people);
    expect(linesOf(plan).includes('merge 2 --into 1')).toBe(isMerged);
    if (!isMerged) continue;
    expect(users.idguard('apply', saved(plan), '--people', people).stdout).not.toMatch(/idguard rename|the address/);
    const [{ logins, emails }] = users.json('list').accounts;
    expect([logins, emails.toSorted()]).toEqual([['gerrit:jdoe'], ['jd@example.com', 'js@example.com']]);
  }
});

test("an old login beside an account that only has the new name: each line gives the old login's account", async () => {
  const people = csv('jdoe,jd@,,jsmith,');
  for (const place of [0, 1]) {
    const users = await siteOf(['jdoe other@', 'jsmith js@']);
    const plan = planOf(users, people);
    expect(plan.match(/^# Decide\S*/gm)).toEqual(['# Decide:']);
    users.idguard('apply', saved(decide(plan, (lines) => lines[place])));
    expect(landingsOf(users, people)).toEqual([place === 0 ? 'own 2' : 'own 1']);
    expect(linesOf(planOf(users, people))).toEqual([]);
  }
});

test('an address goes to an account only with its key, and effects name whose login an address refuses', async () => {
  const users = await siteOf(['jsmith js@, Jane Smith', 'jdoe old@, Jane Doe', 'bob b@']);
  const people = csv('jdoe,jd@,Jane Doe,jsmith,');
  expect(users.json('plan', '--people', people).problems).toMatchObject([{ kind: 'likely-owner', actions: [] }]);
  for (const line of ['add mailto:jd@example.com --account 1', 'add oauth:bob --account 3 --email jd@example.com'])
    expect(users.json('apply', saved(line), '--people', people, '--dry-run').effects).toMatchObject([
      { kind: 'locked-out', account: 2 },
    ]);
});

test("an old login gives no account that has somebody else's username, address and full name", async () => {
  const users = await siteOf(['jsmith js@, John Smith', 'jdoe jd@, Jane Doe']);
  const people = csv('e1,jd@,Jane Doe,jsmith,jdoe', 'e2,js@,John Smith,,jsmith');
  users.idguard('apply', saved(planOf(users, people)));
  expect(landingsOf(users, people)).toEqual(['own 2', 'own 1']);
});

test("once a leaver has lost the new name, an old login still does not take its successor's account", async () => {
  const users = await siteOf(['jdoe other@', 'jsmith js@']);
  const people = csv('jdoe,jd@,,jsmith,', 'jsmith,js@,,,');
  users.idguard('apply', saved(decide(planOf(users, people))));
  expect(landingsOf(users, people)).toEqual(['first-login null', 'own 2']);
  expect(linesOf(planOf(users, people))).toEqual([]);
});

test("a team's alias is no clue to a bot, whatever its full name", async () => {
  const more = { 2: { fullName: 'Kim Lee' } };
  const users = await siteOf(['klee k@, Kim Lee'], { notes: bot('bot', 2, 'team@example.com'), more });
  expect(linesOf(planOf(users, csv('klee,k@ team@,,,')))).toEqual([]);
  expect(linesOf(planOf(users, csv('new,n@ team@,,,')))).toEqual([]);
});

test('a service user with a web login is never settled or accepted into a merge', async () => {
  const users = await siteOf(['klee k@, Kim Lee', 'bot team@, Kim Lee'], { bots: ['bot'] });
  for (const row of ['klee,k@ team@,,,', 'klee,k@,,bot,', 'new,n@ team@,,,']) {
    const plan = planOf(users, csv(row), '--accept', 'likely-owner', '--accept', 'one-person');
    expect(plan).not.toMatch(/^[^#?].*(merge|--account 2)|^merge/m);
  }
});

test('two accounts of one full name are one person, unless the file has a second', async () => {
  const users = await siteOf(['anna a@, Anna Meyer', 'Anna old@, Anna Meyer'], { config: BY_HEADER });
  const kindFor = (...rows) => users.json('plan', '--people', csv(...rows)).problems[0].kind;
  expect(kindFor('anna,a@,,,')).toBe('one-person');
  expect(kindFor('anna,a@,,,', 'ameyer,old@,,,')).not.toBe('one-person');
});

test('whom no line helps gets a comment, and a choice frees the name of an inactive account', async () => {
  const users = await siteOf(['jsmith js@'], { more: { 1: { active: false } } });
  const people = csv('jsmith,js@,,,', 'ann,one@,,,', 'bob,one@,,,', 'a b,,,,', ',,,,nobot');
  const plan = planOf(users, people);
  for (const text of [
    /'jsmith' .* inactive.*\n.*set-account --active 1/,
    /'bob' .*\n.*an address of their own/,
    /'a b' .*\n.*a different username/,
    /'nobot' .*\n.*in the client/,
  ])
    expect(plan).toMatch(text);
  users.idguard('apply', saved(decide(plan, (lines) => lines.at(-1))));
  expect(landingsOf(users, people)[0]).toBe('first-login null');
});

test.for([
  ['Chen, Kim', 'kim CHEN', 'same'],
  ['Kim Chen', 'Kim L. Chen (Sales)', 'same'],
  ['Zoë O’Neil', "Zoe O'Neil", 'same'],
  ['Anna Garcia', 'Amir Garcia', 'other'],
  ['Kim Chen', ' - ', 'unknown'],
  ['', '', 'unknown'],
])('the full names %j and %j', ([left, right, agreement]) => expect(compareFullNames(left, right)).toBe(agreement));
