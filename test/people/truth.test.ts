// Plans for sites whose history is known. TRUTH_PEOPLE sets their size, and prints the rates of docs/changing-provider.md.

import { expect } from 'vitest';
import { runs } from '../support/generators.js';
import { invent, landingAmong } from '../support/history.js';
import { note, serviceUsers } from '../support/notes.js';
import { decide, linesOf } from '../support/plans.js';
import { saved } from '../support/run.js';
import { CASE_INSENSITIVE, gerritSite, LDAP } from '../support/site.js';
import { testFirstOf } from '../support/tables.js';

const SIZE = Number(process.env.TRUTH_PEOPLE ?? 120);
const ACCEPT = ['likely-owner', 'left', 'one-person'].flatMap((kind) => ['--accept', kind]);

/** What an export tells of a person. */
const EXPORTS = {
  'the same logins': (person) => person,
  'no full names': (person) => ({ ...person, fullName: undefined }),
  'new logins': (person) => ({ ...person, login: `e${person.number}` }),
};

async function siteOf(accounts) {
  const notes = accounts.flatMap(({ account, logins: [key], username, emails: [email] }) => [
    note(key ?? `mailto:${email}`, account, { email }),
    note(`username:${username}`, account),
  ]);
  const bots = accounts.filter(({ owner }) => !owner).map(({ username }) => username);
  const { users } = await gerritSite({
    notes: Object.assign({}, ...notes),
    project: serviceUsers(...bots),
    config: LDAP + CASE_INSENSITIVE,
  });
  const configs = accounts.map(({ account, fullName, active, emails }) => [
    account,
    { fullName, active, preferredEmail: emails[0] },
  ]);
  await users.setAccounts(Object.fromEntries(configs));
  return users;
}

function story(seed, kind) {
  const { people, accounts } = invent(seed, SIZE);
  const rows = new Map(people.map((person) => [person, EXPORTS[kind](person)]));
  const lines = [...rows.values()].map(({ login, username, emails, fullName, oldLogin }) =>
    [login, username, emails.join(' '), fullName, oldLogin].join(),
  );
  return { accounts, rows, file: saved(['login,username,email,name,old-login', ...lines].join('\n')) };
}

function speaksAgainst(row, { owner, logins, fullName, emails }) {
  if (logins.includes(`gerrit:${row.oldLogin}`)) return false;
  return !owner || (row.fullName ? row.fullName !== fullName : !emails.some((email) => row.emails.includes(email)));
}

/** Applies all that needs no decision by hand, and compares where each login lands with the truth. */
async function applyUnread({ accounts, rows, file }, ...accept) {
  const users = await siteOf(accounts);
  const plan = users.idguard('plan', '--people', file, ...accept).stdout;
  const undecided = ['--allow', 'login-problem', '--allow', 'other-account'];
  const settled = saved(plan.replace(/^\? .*\n/gm, ''));
  const { status, effects } = users.json('apply', settled, '--people', file, ...undecided);
  expect(status).toBe(0);
  const merges = [...plan.matchAll(/(?:^(?!\? )|^(?!\? ).*; )merge (\d+) --into (\d+)/gm)];
  const survivors = new Map(merges.map(([, account, into]) => [Number(account), Number(into)]));
  const survivorOf = ({ account }) => survivors.get(account) ?? account;
  const [before, after] = [accounts, users.json('list').accounts].map(landingAmong);
  const found = { against: [], unseen: [], silent: [], reported: [], open: plan.match(/^# Decide/gm)?.length ?? 0 };
  for (const [person, row] of rows) {
    const [was, is] = [before(row), after(row)];
    const given = accounts.filter((each) => each !== was && survivorOf(each) === is.account && each.owner !== person);
    if (given.length > 0) found[given.some((each) => speaksAgainst(row, each)) ? 'against' : 'unseen'].push(row.login);
    if (was.owner !== person || is.account === survivorOf(was)) continue;
    const isTold = effects.some(({ kind, account }) => account === was.account && kind !== 'loses');
    found[isTold ? 'reported' : 'silent'].push(row.login);
  }
  return found;
}

const { seed: first, numRuns } = runs(1);
const STORIES = Object.keys(EXPORTS).flatMap((kind, place) =>
  Array.from({ length: numRuns }, (_, run) => [kind, first + 3 * run + place]),
);

testFirstOf(STORIES)(
  'with %s (seed %i), nothing unread goes against the data, or harms in silence',
  async ([kind, seed]) => {
    for (const accept of [[], ACCEPT]) {
      const found = await applyUnread(story(seed, kind), ...accept);
      const amounts = Object.entries(found).map(
        ([name, value]) => `${name} ${Array.isArray(value) ? value.length : value}`,
      );
      if (process.env.TRUTH_PEOPLE) console.log(kind, accept.length > 0 ? 'accepted' : 'settled', amounts.join(', '));
      expect(found).toMatchObject({ against: [], silent: [] });
    }
  },
);

testFirstOf(STORIES)(
  'with %s (seed %i), a plan names all in trouble, and leaves none to make',
  async ([kind, seed]) => {
    const { accounts, file } = story(seed, kind);
    const users = await siteOf(accounts);
    const plan = users.idguard('plan', '--people', file).stdout;
    const words = new Set(plan.split(/[\s:']+/));
    const inTrouble = users
      .json('logins', file)
      .people.filter(({ outcome }) => !['own', 'first-login'].includes(outcome));
    if (process.env.TRUTH_PEOPLE)
      console.log(kind, `${accounts.length} accounts, ${inTrouble.length} people in trouble`);
    expect(inTrouble.length).toBeGreaterThan(0);
    expect(inTrouble.filter(({ login }) => !words.has(login))).toEqual([]);

    const decided = saved(decide(plan));
    const landings = (people) =>
      people.map(({ login, outcome, account, doubt }) => [login, outcome, account, doubt].join());
    const foretold = users.json('apply', decided, '--dry-run', '--people', file).logins.people;
    expect(users.json('apply', decided, '--people', file)).toMatchObject({ status: 0, harms: [] });
    expect(landings(users.json('logins', file).people)).toEqual(landings(foretold));
    // A line that only confirms something changes nothing, so its question comes up again.
    const blocks = users.idguard('plan', '--people', file).stdout.split('\n\n');
    const remaining = blocks.filter((block) => !/^\? move \S+ --to \d+ --allow/m.test(block)).flatMap(linesOf);
    expect(remaining.filter((line) => line !== 'fix')).toEqual([]);
  },
);
