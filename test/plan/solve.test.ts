// The solver, on values in memory.
import { expect, test } from 'vitest';
import { lineText } from '../../src/plan/file/write-plan.js';
import { inMemory } from '../support/memory.js';
import { asWritten, noteText, person, sha1 } from '../support/notes.js';
import { saved } from '../support/run.js';
import { BY_HEADER, gerritSite, LOWER_CASING_LDAP } from '../support/site.js';

const pair = { ...person('bob', 1), ...person('Bob', 2) };
const [BOB, LEFT] = [{ fullName: 'Bob Ray' }, { active: false }];

async function entriesOf(files, options = {}, to?) {
  const site = await inMemory(files, { config: BY_HEADER, ...options });
  return (await site.plan({ to }))
    .filter(({ isRepairedByFix }) => !isRepairedByFix)
    .map(({ kind, actions, choices }) => ({ kind, settled: actions.map(lineText), choices: choices.map(lineText) }));
}

test('a cluster without a fault, and one that fix repairs, need no line of their own', async () => {
  expect(await entriesOf({ ...person('ann', 1), [sha1('x')]: noteText('gerrit:bob', 2) })).toEqual([]);
});

test.for([
  [
    'an inactive account without a web login',
    { ...pair, [sha1('gerrit:Bob')]: undefined },
    { accounts: { 2: LEFT } },
    'remove --account 2  # while 2 is inactive',
  ],
  [
    "an inactive account's address",
    { ...person('ann', 1, 'a@example.com'), ...person('bob', 2, 'a@example.com') },
    { accounts: { 1: LEFT } },
    'remove --email a@example.com --account 1  # while 1 is inactive',
  ],
  [
    'a key that no login reaches',
    person('Ann', 1),
    { config: LOWER_CASING_LDAP },
    'rename gerrit:Ann gerrit:ann --account 1',
  ],
])('%s has one safe answer', async ([, files, options, line]) => {
  expect(await entriesOf(files, options)).toEqual([{ kind: 'other', settled: [line], choices: [] }]);
});

test('a merge that is offered also runs if a third account has the mailto: key of an address', async () => {
  const notes = {
    ...person('bob', 1, 'b1@example.com'),
    ...person('Bob', 2, 'b2@example.com'),
    ...asWritten('mailto:b1@example.com', 3),
  };
  const site = await gerritSite({ notes, config: BY_HEADER });
  await site.users.setAccounts({ 1: BOB, 2: BOB });
  const [, line] = /^\? (.*)/m.exec(site.idguard('plan').stdout);
  expect(site.idguard('apply', saved(line), '--dry-run').status).toBe(0);
});

test('two people are separated first, and one person is merged first', async () => {
  const renames = ['rename Bob NEW-NAME --account 2', 'rename bob NEW-NAME --account 1'];
  const merges = ['merge 2 --into 1', 'merge 1 --into 2'];
  expect(await entriesOf(pair)).toEqual([
    { kind: 'other', settled: [], choices: ['rename Bob Bob-2 --account 2', ...renames, ...merges] },
  ]);
  expect(await entriesOf(pair, { accounts: { 1: BOB, 2: BOB } })).toEqual([
    { kind: 'one-person', settled: [], choices: [...merges, ...renames] },
  ]);
});

test("an administrator's account survives, in a pair out of three too", async () => {
  const [{ choices }] = await entriesOf(
    { ...pair, ...asWritten('mailto:b', 3, { email: 'b@example.com' }), ...person('Bob', 2, 'b@example.com') },
    { administrators: [2] },
  );
  expect(choices.filter((line) => line.startsWith('merge'))[0]).toBe('merge 1 --into 2; merge 3 --into 2');
  expect(choices).toContainEqual(expect.stringMatching(/^merge 1 --into 2; remove --email/));
});

test('each choice for three spellings of one name applies, and leaves no error', async () => {
  const files = { ...asWritten('gerrit:Ann', 1), ...person('ann', 2), ...asWritten('username:ANN', 3) };
  const site = await inMemory(files, { settings: { mode: 'migration' } });
  const [{ choices }] = await site.plan({ to: 'case-insensitive' });
  expect(choices).toHaveLength(10);
  for (const line of choices.map(lineText)) {
    let renamed = 0;
    const result = site.edit(
      line.replaceAll('NEW-NAME', () => `renamed${renamed++}`),
      'migrate --to case-insensitive',
    );
    expect(result.refusal, line).toBeUndefined();
    const findings = await (await inMemory(result.files)).findings();
    expect(
      findings.filter((finding) => finding.startsWith('error')),
      line,
    ).toEqual([]);
  }
});

test('no merge into a missing account is offered', async () => {
  const files = { ...person('bob', 9), ...person('Bob', 2) };
  const [{ choices }] = await entriesOf(files, { settings: { 'rule.unknown-account': 'warning' } });
  expect(choices).toContain('merge 9 --into 2');
  expect(choices).not.toContain('merge 2 --into 9');
});
