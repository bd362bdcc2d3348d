import { expect, test } from 'vitest';
import { asWritten, many, person, SSH_KEY } from '../support/notes.js';
import { decide, linesOf } from '../support/plans.js';
import { prose, saved } from '../support/run.js';
import { BY_HEADER, CASE_INSENSITIVE, gerritSite, LDAP } from '../support/site.js';

const csv = (...rows) => saved(['login,email,old-login,username', ...rows].join('\n'));
const outcomes = (people) =>
  Object.fromEntries(people.map(({ login, outcome, account }) => [login, `${outcome} ${account}`]));

async function siteOf(notes, accounts = {}, config = BY_HEADER) {
  const site = await gerritSite({ notes, config });
  await site.users.setAccounts({ 4: {}, ...accounts });
  return site;
}

/** Applies the first line of every choice. Returns where the logins land, which the dry run has to foretell. */
function carryOut({ users }, people, ...args) {
  const plan = saved(decide(users.idguard('plan', '--people', people, ...args).stdout));
  const foretold = users.json('apply', plan, '--dry-run', '--people', people, ...args);
  expect(users.json('apply', plan, '--people', people, ...args)).toMatchObject({ status: 0, refusal: null });
  const { people: landings } = users.json('logins', people, ...args);
  expect(outcomes(foretold.logins.people)).toEqual(outcomes(landings));
  expect(foretold.status).toBe(0);
  return outcomes(landings);
}

const planned = ({ users }, people, ...args) => linesOf(users.idguard('plan', '--people', people, ...args).stdout);

test('a changed name is settled by old-login, or by a name and an address together', async () => {
  const site = await siteOf({ ...person('kim', 1), ...person('lee', 2, 'lee@example.com'), ...person('ann', 3) });
  const people = csv('kpark,,kim,', 'llee,lee@example.com,,lee', 'ann,,,', 'new,new@example.com,,');
  expect(planned(site, people)).toEqual([
    'rename gerrit:kim gerrit:kpark --account 1',
    'rename gerrit:lee gerrit:llee --account 2',
    'fix',
  ]);
  expect(carryOut(site, people)).toEqual({ kpark: 'own 1', llee: 'own 2', ann: 'own 3', new: 'first-login null' });
  expect(planned(site, people)).toEqual([]);
});

test('the name that is suggested for an account in the way is one that nobody has', async () => {
  const site = await siteOf({ ...asWritten('username:kim', 1), ...asWritten('username:kim-1', 2) });
  const people = csv('kim,,,');
  expect(planned(site, people)[0]).toBe('? rename username:kim username:kim-1-1 --account 1');
  expect(carryOut(site, people)).toEqual({ kim: 'first-login null' });
});

test('a username that two rows have goes to neither account', async () => {
  const config = `${LDAP}\tgitBasicAuthPolicy = HTTP_LDAP\n`;
  const site = await siteOf({ ...person('kim', 1), ...person('lee', 2) }, {}, config);
  const plan = site.users.idguard('plan', '--people', csv('kpark,,kim,same', 'llee,,lee,same')).stdout;
  expect(plan).not.toContain('username:same');
  expect(site.users.json('apply', saved(decide(plan)))).toMatchObject({ status: 0, refusal: null });
});

test("everybody gets a provider's key, and keeps the old one", async () => {
  const site = await siteOf({ ...person('kim', 1, 'kim@example.com'), ...person('lee', 2) });
  const people = saved('key,username,email,old-login\ncas-oauth:k1,kim,kim@example.com,\ncas-oauth:l2,,,lee\n');
  expect(site.users.idguard('plan', '--people', people).stdout).toContain(
    "2 people have a provider's external ID, but",
  );
  const future = [
    '--gerrit-config',
    saved(
      '[auth]\n\ttype = OAUTH\n\tgitBasicAuthPolicy = HTTP\n[plugin "gerrit-oauth-provider-cas-oauth"]\n\tclient-id = a\n',
    ),
  ];
  expect(planned(site, people, ...future)).toEqual([
    'add cas-oauth:k1 --account 1',
    'add cas-oauth:l2 --account 2',
    'fix',
  ]);
  expect(carryOut(site, people, ...future)).toEqual({ 'cas-oauth:k1': 'own 1', 'cas-oauth:l2': 'own 2' });
});

test("one person's two accounts are merged into the one that is active", async () => {
  const notes = {
    ...person('kim', 1, 'old@example.com'),
    ...person('kpark', 2, 'kim@example.com'),
    ...person('lee', 3),
    ...person('llee', 4, 'lee@example.com'),
  };
  const site = await siteOf(notes, { 3: { active: false } });
  const people = csv('kpark,kim@example.com,kim,', 'llee,lee@example.com,lee,');
  expect(planned(site, people)).toEqual([
    'remove gerrit:kim --account 1',
    'add mailto:old@example.com --account 1',
    'merge 2 --into 1',
    'remove gerrit:lee --account 3',
    'merge 3 --into 4',
    'fix',
  ]);
  expect(carryOut(site, people)).toEqual({ kpark: 'own 1', llee: 'own 4' });
});

test('names that pass from one person to another are changed once', async () => {
  const site = await siteOf({
    ...person('kim', 1, 'a@example.com'),
    ...person('lee', 2, 'b@example.com'),
    ...person('ann', 3),
    ...person('bob', 4),
  });
  const people = csv('lee,a@example.com,kim,', 'kim,b@example.com,lee,', 'cho,,ann,', 'ann,,bob,');
  expect(outcomes(site.users.json('logins', people).people)).toMatchObject({
    lee: 'refused null',
    ann: 'enters-other 3',
  });
  expect(carryOut(site, people)).toEqual({ lee: 'own 1', kim: 'own 2', cho: 'own 3', ann: 'own 4' });
  expect(planned(site, people)).toEqual([]);
});

test('a swap of names that nothing bears out is taken to be made, and a note says so', async () => {
  const site = await siteOf({ ...person('kim', 1), ...person('lee', 2) });
  const people = csv('lee,,kim,', 'kim,,lee,');
  expect(planned(site, people)).toEqual([]);
  expect(prose(site.users.idguard('logins', people).stdout)).toContain(
    "old-login of 'lee', 'kim' is now another person's",
  );
});

test('a reused name never gets the account, and the account is never removed', async () => {
  const notes = {
    ...person('kim', 1, 'left@example.com'),
    ...person('lee', 2, 'gone@example.com'),
    ...person('ann', 3),
  };
  const site = await siteOf(notes, { 2: { active: false } });
  const people = csv('kim,kim@example.com,,', 'lee,lee@example.com,,');
  expect(site.users.json('plan', '--people', people).problems).toMatchObject([
    {
      kind: 'other',
      actions: [],
      choices: [
        'rename gerrit:kim gerrit:kim-1 --account 1; rename username:kim username:kim-1 --account 1',
        'add mailto:kim@example.com --account 1',
      ],
    },
    {
      actions: ['rename gerrit:lee gerrit:lee-2 --account 2', 'rename username:lee username:lee-2 --account 2'],
      choices: [],
    },
  ]);
  expect(carryOut(site, people)).toEqual({ kim: 'first-login null', lee: 'first-login null' });
  expect(site.users.json('logins', people).unclaimed).toEqual([1, 3]);
});

test("one address is a choice, and a team's address is no clue", async () => {
  const site = await siteOf({ ...person('kim', 1, 'kim@example.com'), ...person('ops', 2, 'team@example.com') });
  const people = csv(
    'kpark,kim@example.com,,',
    'ann,ann@example.com team@example.com,,',
    'bob,bob@example.com team@example.com,,',
  );
  expect(planned(site, people)).toEqual([
    '? rename gerrit:kim gerrit:kpark --account 1',
    '? remove --email kim@example.com --account 1',
    'fix',
  ]);
  expect(planned(site, people, '--accept', 'likely-owner')).toEqual([
    'rename gerrit:kim gerrit:kpark --account 1',
    'fix',
  ]);
});

test('an account that two people could own is never settled', async () => {
  const site = await siteOf({
    ...person('kim', 1, 'kim@example.com'),
    ...asWritten('mailto:k@example.com', 1, { email: 'k@example.com' }),
  });
  const [problem, ...others] = site.users.json(
    'plan',
    '--people',
    csv('kpark,kim@example.com,,kim', 'klee,k@example.com,,'),
  ).problems;
  expect(problem.kind).toBe('other');
  expect(problem.actions).toEqual([]);
  expect(problem.choices.length > 0).toBe(true);
  expect(others).toEqual([]);
});

test("a person's name on a technical user is not accepted in bulk", async () => {
  const site = await siteOf(asWritten('username:kim', 1));
  expect(planned(site, csv('kim,,,'), '--accept', 'likely-owner')).toEqual([
    '? rename username:kim username:kim-1 --account 1',
    '? add gerrit:kim --account 1',
    'fix',
  ]);
});

test('two people whose names differ only in case are not offered a merge', async () => {
  const site = await siteOf(
    { ...person('kim', 1, 'a@example.com'), ...person('Kim', 2, 'b@example.com') },
    { 1: { fullName: 'Kim' }, 2: { fullName: 'Kim' } },
  );
  const [{ kind, choices }] = site.users.json(
    'plan',
    '--people',
    csv('kim,a@example.com,,', 'Kim,b@example.com,,'),
  ).problems;
  expect(kind).toBe('other');
  expect(choices.filter((line) => line.includes('merge'))).toEqual([]);
});

test('settings to come bring their migration, which lets a client in', async () => {
  const site = await siteOf({ ...asWritten('username:buildbot', 1), ...person('Kim', 2) }, { 1: { files: SSH_KEY } });
  const people = csv(',,,BuildBot', 'kim,,,');
  expect(planned(site, people)).toContain('? rename username:buildbot username:BuildBot --account 1');
  const future = ['--gerrit-config', saved(`${BY_HEADER}${CASE_INSENSITIVE}`)];
  expect(planned(site, people, ...future)).toEqual(['fix', 'migrate --to case-insensitive']);
  expect(carryOut(site, people, ...future)).toEqual({ BuildBot: 'own 1', kim: 'own 2' });
});

test('with the file, a new name is no lock-out, and a plan is refused if somebody is left in trouble', async () => {
  const site = await siteOf({ ...person('kim', 1, 'kim@example.com'), ...person('lee', 2) });
  const [plan, people] = [saved('rename gerrit:kim gerrit:kpark\n'), csv('kpark,kim@example.com,kim,', 'llee,,lee,')];
  expect(site.users.json('apply', plan, '--dry-run').effects).toMatchObject([{ kind: 'locked-out' }]);
  const { stdout, status } = site.users.idguard('apply', plan, '--dry-run', '--people', people);
  expect(status).toBe(1);
  expect(stdout).toMatch(/^Refused\..*\n1 of 2 people would have a problem.*second account:\n {2}- 'llee' /s);
});

test('a file that covers only part of the site is warned of', async () => {
  const site = await siteOf(many(4, (index) => person(`user${index}`, index + 1)));
  const { stdout } = site.users.idguard('plan', '--people', csv('user0,,,'));
  expect(stdout).toContain('covers only part of the site');
  expect(linesOf(stdout)).toEqual([]);
});

test("the file's text stays one word of one line", async () => {
  const site = await siteOf({ ...person('kim', 1), ...person('lee', 2), ...person('ann', 3) });
  const names = ['x; remove --account 3', "--account=3 '$(id)' #"];
  expect(carryOut(site, csv(`${names[0]},,kim,`, `${names[1]},,lee,`))).toEqual({
    [names[0]]: 'own 1',
    [names[1]]: 'own 2',
  });
  expect(site.users.json('list').accounts[2]).toMatchObject({ account: 3, logins: ['gerrit:ann'] });
});

test('two people whose new logins differ only in case get no key, and the plan says why', async () => {
  const site = await siteOf({ ...person('kim', 1), ...person('lee', 2) }, {}, BY_HEADER + CASE_INSENSITIVE);
  const { stdout } = site.users.idguard('plan', '--people', csv('kl,,kim,', 'KL,,lee,'));
  expect(linesOf(stdout).join()).not.toMatch(/gerrit:kl/i);
  expect(prose(stdout)).toContain("login names 'kl', 'KL' differ only in case");
});
