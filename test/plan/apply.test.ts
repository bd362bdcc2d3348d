import { describe, expect, test } from 'vitest';
import { expectRefusal, pair, siteWith } from '../support/edits.js';
import { asWritten, fanOut, note, noteText, person, serviceUsers, sha1 } from '../support/notes.js';
import { decide } from '../support/plans.js';
import { saved } from '../support/run.js';
import { gerritSite, LDAP, LOWER_CASING_LDAP } from '../support/site.js';

const TO = ['--to', 'case-insensitive'];

describe('what a settled line rested on is checked again', () => {
  test('an account is active again', async () => {
    const site = await siteWith(pair);
    await site.users.setAccounts({ 2: { active: false } });
    const plan = saved(site.idguard('plan', ...TO, '--accept', 'left').stdout);
    await site.users.setAccounts({ 2: {} });
    expectRefusal(site.users, ['apply', plan], 'while account 2 is inactive, but the account is active now');
    expectRefusal(site.users.checkOut(), ['apply', plan], 'cannot be checked');
  });

  test('an account is restored', async () => {
    const site = await siteWith({ ...pair, ...person('zed', 9) });
    const plan = saved(decide(site.idguard('plan').stdout));
    await site.users.addAccounts(9);
    expectRefusal(site.users, ['apply', plan], 'the account exists now');
  });

  test('logins are no longer lower-cased', async () => {
    const site = await siteWith(
      { ...person('dev', 3), ...asWritten('gerrit:Dev', 3) },
      serviceUsers(),
      LOWER_CASING_LDAP,
    );
    const plan = saved(site.idguard('plan').stdout);
    expect(site.users.json('apply', plan, '--dry-run').refusal).toBeNull();
    site.setConfig(LDAP);
    expectRefusal(site.users, ['apply', plan], 'while account 3 loses nothing');
  });

  test('a plan of release 0.2.0 applies, and is checked by its lines on accounts', async () => {
    const site = await siteWith(pair);
    const plan = saved(`# 1 problem, 0 of them still open. Each line is an idguard command.
# base ${site.users.tip()}

# 'bob' and 'Bob' differ only in case
#   1  bob  <ray@example.com>  active, last changed 2026-01-20
#   2  Bob  Bob Diaz with a name so long that it wraps <diaz@example.com>
#     inactive, last changed 2024-09-02
# If Bob can still sign in at your directory, that login will reach 1.
remove --account 2

add oauth:a;b --account 3
fix
migrate --to case-insensitive
`);
    expectRefusal(site.users, ['apply', plan], 'the account is active now');
    await site.users.setAccounts({ 2: { active: false } });
    expectRefusal(site.users, ['apply', plan], "'Bob'");
    expect(site.users.json('apply', plan, '--allow', 'other-account').changes).toContainEqual(
      expect.objectContaining({ key: 'oauth:a;b' }),
    );
  });
});

describe('with migrate', () => {
  test('the notes that an earlier line uncovers are migrated too', async () => {
    const notes = {
      ...fanOut({ ...person('Ann', 1), ...person('kim', 3) }),
      ['0'.repeat(40)]: noteText('gerrit:hid', 2),
    };
    const site = await gerritSite({ notes, config: '' });
    expect(site.users.json('apply', saved('remove --account 2\nmigrate --to case-insensitive')).status).toBe(0);
    expect(site.users.files()).toEqual(fanOut({ ...person('Ann', 1, undefined, note), ...person('kim', 3) }));
  });

  test('nothing is written if a note would be left behind', async () => {
    const site = await gerritSite({
      notes: { ...person('Ann', 1), [sha1('x')]: noteText('gerrit:Kim', 3) },
      config: '',
    });
    expectRefusal(
      site.users,
      ['apply', saved('migrate --to case-insensitive')],
      "line 1: after the migration, Gerrit would not find 'gerrit:Kim'",
    );
  });
});

describe('a dry run lists every line that fails', () => {
  const lines = [
    'rename never1 e1',
    'rename ann e2',
    'add oauth:2 --account 1 --email diaz@example.com',
    'rename Bob E2',
    'merge 2 --into 1',
    'merge 2 --into 3',
  ];

  test('in its action, for a name, or in the result, with the lines that it contradicts', async () => {
    const { users: repo } = await siteWith(pair);
    const failuresOf = (some) =>
      repo.json('apply', saved(some.join('\n')), '--dry-run').failures.map(({ message }) => message);
    expect(failuresOf(lines.slice(0, 4))).toEqual([
      "line 1: no account has the username or login name 'never1'",
      expect.stringMatching(/^line 2 \(together with line 4\): 'e2' is already taken/),
      expect.stringMatching(/^line 3: the hook would reject the result: 2 accounts have the email/),
      expect.stringMatching(/^line 4 \(together with line 2\): 'E2' is already taken/),
    ]);
    expect(failuresOf(lines.slice(4))).toEqual(['line 2 (together with line 1): account 2 is already merged into 1']);
    expect(repo.idguard('apply', saved(lines.slice(0, 4).join('\n'))).said).toMatch(
      /^Refused.*4 lines of the plan cannot be applied.*Line 1: .*Line 4 /s,
    );
  });

  test('beside the lines that cannot be read', async () => {
    const { users: repo } = await siteWith(pair);
    const { status, said } = repo.idguard('apply', saved(`renmae a b\n${lines[0]}\nmerge 1`), '--dry-run');
    expect(status).toBe(2);
    expect(said.match(/line \d/g).sort()).toEqual(['line 1', 'line 2', 'line 3']);
  });
});

test('a plan that is cut off anywhere is not applied, unless it gets its last line back', async () => {
  const site = await siteWith(pair);
  const plan = decide(site.idguard('plan', ...TO).stdout);
  for (const end of [7, 40, plan.indexOf('\nfix') + 1, plan.indexOf('\nmigrate'), plan.length - 3])
    expect(site.idguard('apply', saved(plan.slice(0, end)))).toMatchObject({
      status: 2,
      said: expect.stringContaining('is cut off'),
    });
  expect(site.idguard('apply', saved(plan.replace(/^migrate.*/m, ''))).status).toBe(0);
});

describe('a file that is full of mistakes gets a short answer', () => {
  const repeated = (lineOf) => saved(Array.from({ length: 3000 }, (_, number) => `${lineOf(number)}\n`).join(''));

  test.for([
    ['an LDIF export', (number) => `dn: uid=p${number},dc=example\nuid: p${number}\n`, 'is not a plan'],
    ['a CSV export', (number) => `p${number},p${number}@example.com`, 'is not a plan'],
    ['a plan with a mistake in every line', (number) => `rename p${number} NEW-NAME`, 'at least 990 more lines'],
  ])('%s', async ([, lineOf, text]) => {
    const { status, said, output } = (await siteWith(pair)).idguard('apply', repeated(lineOf));
    expect([status, said]).toEqual([2, expect.stringContaining(text)]);
    expect(output.split('\n').length).toBeLessThan(25);
  });
});
