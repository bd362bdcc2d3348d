// What a plan promises with a file of people, on random small sites.
import { uniqBy } from 'es-toolkit';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { pick, runs } from '../support/generators.js';
import { asWritten } from '../support/notes.js';
import { decide } from '../support/plans.js';
import { saved } from '../support/run.js';
import { BY_HEADER, gerritSite, LDAP } from '../support/site.js';

const name = pick('ann', 'Ann', 'bob', 'Bob', 'cy', 'dee', 'ann-1', 'bob-2');
const perhaps = (arbitrary) => fc.oneof(pick(''), arbitrary);
const address = perhaps(pick('a@example.com', 'b@example.com', 'c@example.com', 'd@example.com'));
const distinct = (key, record) =>
  fc
    .array(fc.record(record), { minLength: 1, maxLength: 4, size: 'max' })
    .map((all) => uniqBy(all, (each) => each[key]));

const story = fc.record({
  config: pick(BY_HEADER, LDAP, `${LDAP}\tgitBasicAuthPolicy = HTTP_LDAP\n`),
  to: pick([], ['--to', 'case-insensitive']),
  accounts: distinct('name', {
    name,
    email: address,
    active: pick(true, true, false),
    fullName: pick('Ann Lee', 'Bob Ray'),
    schemes: pick(['gerrit', 'username'], ['gerrit', 'username'], ['gerrit'], ['username']),
  }),
  people: distinct('login', {
    login: name,
    email: address,
    oldLogin: perhaps(perhaps(name)),
    username: perhaps(perhaps(name)),
  }),
  line: fc.nat(),
});

const same = (left, right) => left !== '' && left.toLowerCase() === right.toLowerCase();

async function play({ config, to, accounts, people, line }) {
  const notes = accounts.flatMap(({ name, email, schemes }, place) =>
    schemes.map((scheme) => asWritten(`${scheme}:${name}`, place + 1, scheme === schemes[0] && email ? { email } : {})),
  );
  const { users } = await gerritSite({ notes: Object.assign({}, ...notes), config });
  await users.setAccounts(
    Object.fromEntries(accounts.map(({ active, fullName }, place) => [place + 1, { active, fullName }])),
  );
  const file = saved(
    [
      'login,email,old-login,username',
      ...people.map(({ login, email, oldLogin, username }) => [login, email, oldLogin, username]),
    ].join('\n'),
  );
  const plan = users.idguard('plan', '--people', file, ...to).stdout;
  const decided = saved(decide(plan, (lines) => lines[line % lines.length]));
  const before = users.json('logins', file).people;
  const foretold = users.json('apply', decided, '--dry-run', '--people', file).logins?.people;
  expect(users.json('apply', decided), plan).toMatchObject({ status: 0, refusal: null });
  expect(users.json('check', ...(to.length > 0 ? ['--mode', to[1]] : [])).status, plan).toBe(0);
  if (/^\? /m.test(plan)) return;

  for (const [place, { outcome, account }] of foretold.entries()) {
    const { login, email, oldLogin, username } = people[place];
    if (before[place].outcome === 'own' && account === before[place].account) expect(outcome, plan).toBe('own');
    if (account === null || account === before[place].account || !plan.includes(`--account ${account}`)) continue;
    const isProven = (own) =>
      same(oldLogin, own.name) || (same(email, own.email) && (same(login, own.name) || same(username, own.name)));
    expect(accounts.some(isProven) || same(login, accounts[account - 1].name), plan).toBe(true);
  }
}

test('any choice applies and leaves no error, and what is settled rests on proof', { tags: ['slow'] }, () =>
  fc.assert(fc.asyncProperty(story, play), { ...runs(30), endOnFailure: true }),
);
