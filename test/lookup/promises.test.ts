// On random small sites, every command that lookup prints is carried out.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { splitLine } from '../../src/plan/file/words.js';
import { pick, runs } from '../support/generators.js';
import { ADMINISTRATORS, idOf, note, noteText, sha1, userRef } from '../support/notes.js';
import { commandsIn, idguardJson, paste } from '../support/run.js';
import { BY_HEADER, CASE_INSENSITIVE, gerritSite, LDAP, LOWER_CASING_LDAP } from '../support/site.js';

const LINKING =
  '[auth]\ntype = OAUTH\ngitBasicAuthPolicy = HTTP\n[plugin "gerrit-oauth-provider-corp-oauth"]\nclient-id = a\nlink-to-existing-gerrit-accounts\n';
const name = pick('wen', 'wen', 'Wen', 'Wen', 'WEN', 'old');
const address = pick(undefined, undefined, 'a@example.com', 'b@example.com');
const state = pick('active', 'active', 'active', 'inactive', 'inactive', 'missing');

const story = fc.record({
  logins: pick(BY_HEADER, `${BY_HEADER}userNameToLowerCase\n`, LDAP, LOWER_CASING_LDAP, LINKING),
  isCaseInsensitive: pick(false, false, true),
  accounts: fc.tuple(state, state, state),
  administrator: pick(1, 2, 3, 9),
  notes: fc.array(
    fc.record({
      scheme: pick('username', 'username', 'username', 'gerrit', 'gerrit', 'gerrit', 'corp-oauth'),
      name: fc.oneof({ weight: 12, arbitrary: name }, pick('wen ')),
      account: pick(1, 2, 3),
      email: address,
      isMisfiled: pick(...Array(9).fill(false), true),
    }),
    { minLength: 1, maxLength: 5, size: 'max' },
  ),
  typed: name,
  email: address,
});

async function siteOf({ logins, isCaseInsensitive, accounts, administrator, notes }) {
  const files = notes.map(({ scheme, name, account, email, isMisfiled }) => {
    const key = `${scheme}:${name}`;
    const id = isCaseInsensitive ? idOf(key) : sha1(key);
    return [isMisfiled ? sha1(`${key}\n`) : id, noteText(key, account, email && { email })];
  });
  const site = await gerritSite({
    notes: { ...Object.fromEntries(files), ...note('gerrit:root', 9) },
    project: ADMINISTRATORS,
    config: logins + (isCaseInsensitive ? CASE_INSENSITIVE : ''),
  });
  await site.users.addAccounts(9);
  await site.users.setGroup('Administrators', [administrator]);
  for (const [place, each] of accounts.entries()) {
    if (each === 'missing') site.users.git('update-ref', '-d', userRef(place + 1));
    if (each === 'inactive') await site.users.setAccounts({ [place + 1]: { active: false } });
  }
  return site;
}

/** Returns the commands that were tried. */
async function tryCommands(drawn) {
  const { stdout } = (await siteOf(drawn)).idguard(
    'lookup',
    drawn.typed,
    ...(drawn.email ? ['--email', drawn.email] : []),
  );
  const commands = [...new Set(commandsIn(stdout))].filter((command) => /^idguard (?!plan|log)/.test(command));
  for (const command of commands) {
    const [[, ...words]] = splitLine(command).edits;
    // Whether two accounts are one person's is the condition that the advice asks the reader to check.
    const { refusal, findings } = idguardJson([...words, '--dry-run', '--allow', 'other-account']);
    expect(
      refusal,
      `${command}\n${findings.map(({ message }) => message)}\n${stdout}${JSON.stringify(drawn)}`,
    ).toBeNull();
  }
  for (const command of commandsIn(stdout).filter((each) => each.startsWith('echo')))
    expect(JSON.parse(paste(`${command} --dry-run --format json`, '/').stdout).refusal, stdout).toBeNull();
  return commands;
}

const simply = (logins, accounts, ...notes) => ({
  logins,
  accounts,
  administrator: 9,
  notes: notes.map(([key, account]) => ({ scheme: key.split(':')[0], name: key.split(':')[1], account })),
  typed: 'Wen',
});

test.for([
  ['an inactive account', simply(BY_HEADER, ['inactive'], ['username:Wen', 1], ['gerrit:Wen', 2]), 'merge 1 --into 2'],
  ['a contested name', simply(LOWER_CASING_LDAP, [], ['gerrit:Wen', 1], ['username:wen', 2]), 'merge 2 --into 1'],
  [
    'an administrator',
    { ...simply(BY_HEADER, [], ['username:Wen', 1], ['gerrit:Wen', 2]), administrator: 2 },
    'merge 1 --into 2',
  ],
  ['an account that is gone', simply(BY_HEADER, ['missing'], ['username:Wen', 1]), 'remove --account 1'],
])('beside %s', async ([, drawn, command]) => {
  expect(await tryCommands(drawn)).toContainEqual(expect.stringContaining(command));
});

test('on random sites', { tags: ['slow'] }, async () => {
  const tried = [];
  for (const drawn of fc.sample(fc.noBias(story), runs(120))) tried.push(...(await tryCommands(drawn)));
  expect(new Set(tried.map((command) => command.split(' ')[1]))).toEqual(
    new Set(['add', 'close', 'fix', 'merge', 'remove', 'rename']),
  );
});
