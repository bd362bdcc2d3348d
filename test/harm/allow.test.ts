import { expect, test } from 'vitest';
import { expectHarm } from '../support/edits.js';
import { ADMINISTRATORS, person } from '../support/notes.js';
import { decide, linesOf } from '../support/plans.js';
import { commandsIn, mustPaste, saved } from '../support/run.js';
import { BY_HEADER, gerritSite } from '../support/site.js';

const MIGRATE = 'migrate --to case-insensitive';

/** After a migration, 'Ann' and 'Bob' would log in to the accounts 1 and 3. */
async function twoPairs() {
  const notes = { ...person('ann', 1), ...person('Ann', 2), ...person('bob', 3), ...person('Bob', 4) };
  const site = await gerritSite({ notes, project: ADMINISTRATORS, config: BY_HEADER });
  await site.users.setAccounts({ 1: { fullName: 'Ann Lee' }, 2: { fullName: 'Ann Roy' }, 4: { active: false } });
  await site.users.setGroup('Administrators', [1]);
  return site;
}

const applying = (...lines) => ['apply', saved([...lines, MIGRATE].join('\n'))];

test('a refusal names the people, offers the safe way first, and ends with a command that goes ahead', async () => {
  const { users } = await twoPairs();
  const args = applying('remove --account 2', 'remove --account 4');
  expect(expectHarm(users, args, 'other-account').harms).toMatchObject([{ accounts: [2, 1] }, { accounts: [4, 3] }]);
  const { said, stdout } = users.idguard(...args);
  expect(said).toMatch(/'Ann' of account 2 \(Ann Roy\) would lead to account 1 \(Ann Lee\).*merge them.*--allow/s);
  mustPaste(commandsIn(stdout).at(-1), '/');
  expect(Object.keys(users.files())).toHaveLength(4);
});

test('each reason needs its own --allow, and one that does not apply changes nothing', async () => {
  const { users } = await twoPairs();
  const args = applying('remove --account 1', 'remove --account 4');
  expectHarm(users, args, 'other-account', 'no-administrator');
  expectHarm(users, [...args, '--allow', 'other-account', '--allow', 'block-rule'], 'no-administrator');
  expect(users.json(...args, '--allow', 'other-account', '--allow', 'no-administrator').status).toBe(0);
});

test('an unknown reason is an error that lists the known ones', async () => {
  const { users } = await twoPairs();
  for (const args of [['rename', 'ann', 'anne', '--allow', 'all'], applying('remove --account 2 --allow all')])
    expect(users.idguard(...args)).toMatchObject({ status: 2, said: expect.stringContaining('other-account') });
});

test('on a line of a plan, it covers only the accounts of that line', async () => {
  const { users } = await twoPairs();
  const allowed = 'remove --account 2 --allow other-account';
  const { harms } = expectHarm(users, applying(allowed, 'remove --account 4'), 'other-account');
  expect(harms).toMatchObject([{ accounts: [4, 3] }]);
  expect(users.json(...applying(allowed, 'remove --account 4 --allow other-account')).status).toBe(0);
});

test('a line that needs it is a choice, and a fully decided plan needs no option', async () => {
  const site = await twoPairs();
  const plan = site.idguard('plan', '--to', 'case-insensitive').stdout;
  expect(linesOf(plan).filter((line) => !line.startsWith('?'))).toEqual(['fix', MIGRATE]);
  const accepted = site.idguard('plan', '--to', 'case-insensitive', '--accept', 'left').stdout;
  expect(accepted).toMatch(/^remove --account 4 --allow other-account +# while 4 is inactive; first confirm/m);
  expect(site.users.json('apply', saved(decide(plan))).status).toBe(0);
});

test("a clean-up asks about a former employee's name too, because a later migration cannot", async () => {
  const { stdout } = (await twoPairs()).idguard('plan');
  expect(stdout).toMatch(/^\? remove --account 4 --allow other-account .* as 'Bob', which can lead to account 3$/m);
});

test('an email address that the login may not send does not keep it out of the other account', async () => {
  const notes = { ...person('al', 1), ...person('AL', 2, 'al@example.com') };
  const { users } = await gerritSite({ notes, config: BY_HEADER });
  expectHarm(users, applying('rename AL AL-2'), 'other-account');
});

test.for([['move gerrit:Ann --to 1'], ['remove --account 2'], ['rename Ann anne'], ['merge 2 --into 1']])(
  'what the command names needs no --allow: %s',
  async ([command]) => {
    expect((await twoPairs()).users.json(...command.split(' ')).status).toBe(0);
  },
);
