import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { commandArguments } from '../../src/advice/idguard.js';
import { parseEdit } from '../../src/edit/commands/table.js';
import { editText, splitLine } from '../../src/plan/file/words.js';
import { expectRefusal, withFullDiskAt } from '../support/edits.js';
import { pick, runs } from '../support/generators.js';
import {
  asWritten,
  CONFIG,
  many,
  NOTES,
  note,
  noteText,
  person,
  serviceUsers,
  sha1,
  userRef,
  utf16,
} from '../support/notes.js';
import { decide, linesOf } from '../support/plans.js';
import { idguardJson, mustPaste, saved, snapshot } from '../support/run.js';
import { CASE_INSENSITIVE, gerritSite } from '../support/site.js';
import { testFirstOf } from '../support/tables.js';

const TO = ['--to', 'case-insensitive'];

async function messySite() {
  const notes = {
    ...person('kimlee', 1, 'kim@example.com'),
    ...person('KimLee', 2, 'kim@old.example.com'),
    ...person('bob', 3, 'bob@example.com'),
    ...person('Bob', 4, 'bob@example.com'),
    ...person('ann', 5, 'shared@example.com'),
    ...person('gone', 6, 'shared@example.com'),
    ...asWritten('username:BuildBot', 7),
    [sha1('misfiled')]: noteText('mailto:bot@example.com', 7, { email: 'bot@example.com' }),
    README: 'a stray file',
  };
  const site = await gerritSite({ notes, project: serviceUsers('buildbot', 'Bob'), config: '' });
  await site.users.setAccounts({
    1: { fullName: 'Kim Lee' },
    2: { fullName: 'Kim Lee', active: false, preferredEmail: 'kim@old.example.com' },
    4: { fullName: 'Bob Diaz' },
    5: { preferredEmail: 'lost@example.com' },
    6: { active: false },
    7: { preferredEmail: 'bot@example.com' },
  });
  return site;
}

test('a plan settles what has one safe answer, and leaves the choice between active accounts open', async () => {
  const site = await messySite();
  const { stdout } = site.idguard('plan', ...TO);
  expect(linesOf(stdout).map((line) => line.replace(/(?<=first confirm) .*/, ''))).toEqual([
    '? remove --account 2 --allow other-account  # while 2 is inactive; first confirm',
    '? merge 2 --into 1',
    '? rename Bob Bob-4 --account 4; remove --email bob@example.com --account 4 --allow other-account  # first confirm',
    '? rename Bob NEW-NAME --account 4; remove --email bob@example.com --account 4 --allow other-account  # first confirm',
    '? rename bob NEW-NAME --account 3; remove --email bob@example.com --account 3 --allow other-account  # first confirm',
    '? merge 4 --into 3 --allow service-user  # first confirm',
    '? merge 3 --into 4',
    'remove --email shared@example.com --account 6  # while 6 is inactive',
    'fix',
    'migrate --to case-insensitive',
  ]);
  expect(stdout).toContain(
    "first confirm that the owner of account 2 can no longer log in as 'KimLee', which can lead to account 1\n",
  );
  expect(stdout).toContain(
    '\n# add mailto:lost@example.com --account 5\n# remove --email lost@example.com --account 5\n',
  );

  const { problems } = site.users.json('plan', ...TO);
  expect(problems).toHaveLength(7);
  expect(problems.findLast(({ choices }) => choices.length > 0)).toMatchObject({
    rules: ['duplicate-username', 'duplicate-email'],
    accounts: [
      { account: 3, fullName: null, active: true },
      { account: 4, fullName: 'Bob Diaz', active: true },
    ],
    actions: [],
  });
  expect(problems).toContainEqual(
    expect.objectContaining({
      actions: ['remove --email shared@example.com --account 6'],
      lines: ['remove --email shared@example.com --account 6  # while 6 is inactive'],
    }),
  );
  expect(site.idguard('apply', saved(stdout))).toMatchObject({
    status: 2,
    said: expect.stringMatching(/lines \d+, .*you have not decided/),
  });
});

testFirstOf([0, 2, 3, 4])(
  'apply makes one commit for each ref, leaves nothing to find, and can be undone (choice %i)',
  async (choice) => {
    const site = await messySite();
    const plan = site.idguard('plan', ...TO).stdout.replace('# add mailto', 'add mailto');
    const file = saved(decide(plan, (lines) => lines[choice % lines.length]));
    const before = snapshot(site.dir);
    const planned = site.users.json('apply', file, '--dry-run');
    expect(snapshot(site.dir)).toEqual(before);

    const { status, changes, refs, undo } = site.users.json('apply', file);
    expect(status).toBe(0);
    expect(changes).toEqual(planned.changes);
    const repoOf = (ref) => (ref === CONFIG ? site.projects : site.users);
    expect(refs.map(({ ref }) => repoOf(ref).tip(`${ref}^`))).toEqual(refs.map(({ oldCommit }) => oldCommit));
    expect(site.users.json('apply', file).refusal).toContain('have changed since the plan was made');
    site.setConfig(CASE_INSENSITIVE);
    expect(idguardJson(['check', '--gerrit-site', site.dir]).findings).toEqual([]);
    expect(linesOf(site.idguard('plan').stdout)).toEqual([]);

    mustPaste(undo, '/');
    const treesAt = (commitOf) => refs.map((each) => repoOf(each.ref).tip(`${commitOf(each)}^{tree}`));
    expect(treesAt(({ ref }) => ref)).toEqual(treesAt(({ oldCommit }) => oldCommit));
  },
);

testFirstOf([
  ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
  ['a byte-order mark', (text) => `\ufeff${text}`],
  ['UTF-16', (text) => utf16(text.replaceAll('\n', '\r\n'))],
  ['UTF-16, big-endian', (text) => utf16(text).swap16()],
  ['indentation and comments after lines', (text) => text.replace(/^\w.*/gm, '\t$&  # agreed').trimEnd()],
])('a plan saved with %s', async ([, save]) => {
  const site = await messySite();
  const text = decide(site.idguard('plan', ...TO).stdout, ([first]) => first);
  const [plain, other] = [text, save(text)].map(
    (content) => site.users.json('apply', saved(content), '--dry-run').changes,
  );
  expect(other).toEqual(plain);
  expect(plain.length > 5).toBe(true);
});

describe('a mistake gets its line and cause, and nothing is written', () => {
  const notes = { ...person('ann', 1), ...person('bob', 2, 'bob@example.com') };

  test.for([
    ['renmae ann anne', "'renmae' is not a command"],
    ['rename ann', 'rename expects <old> <new>'],
    ['remove --acount 1', "Unknown option '--acount'"],
    ['merge 1 --into one', 'expected an account number'],
    ["rename 'ann anne", 'a quote is not closed'],
    ['rename ann NEW-NAME', 'replace NEW-NAME'],
    ['migrate --to case-sensitive', 'migrates to the other mode'],
  ])('%s', async ([line, cause]) => {
    const site = await gerritSite({ notes });
    const before = snapshot(site.dir);
    const { status, said } = site.idguard('apply', saved(`# a comment\nmigrate --to case-insensitive\n${line}\n`));
    expect(status).toBe(2);
    expect(said).toContain(`line 3: `);
    expect(snapshot(site.dir)).toEqual(before);
    expect(said).toContain(cause);
  });

  test.for([
    ['remove --account 3', 'line 2: account 3 has no external IDs'],
    ['rename ann bob', "line 2: 'bob' is already taken by"],
    ['add oauth:2 --account 1 --email bob@example.com', 'line 2: the hook would reject'],
    ['unregister nobody', "line 2: serviceuser.db has no entry 'nobody'"],
  ])('%s', async ([line, cause]) => {
    const site = await gerritSite({ notes });
    expectRefusal(site.users, ['apply', saved(`add oauth:1 --account 1\n${line}\nfix\n`)], cause);
  });
});

test('a plan is judged by its result: two people may swap names, with their entries', async () => {
  const db = (first, second) => ({
    'serviceuser.db': `[user "${first}"]\n\towner = a\n[user "${second}"]\n\towner = b\n`,
  });
  const site = await gerritSite({ notes: { ...person('ann', 1), ...person('bob', 2) }, project: db('ann', 'bob') });
  const file = saved('rename ann bob --account 1\nrename bob ann --account 2\n');

  // It fails between the two repositories, and a second run finishes the job.
  expect(withFullDiskAt(site.users, NOTES, () => site.idguard('apply', file)).said).toContain('partly written');
  expect(site.users.json('apply', file).status).toBe(0);
  expect(site.users.files()).toEqual({ ...person('bob', 1), ...person('ann', 2) });
  expect(site.projects.files(CONFIG)).toEqual(db('bob', 'ann'));
});

test('a plan stays valid while people log in, but not once an account that it edits has changed', async () => {
  const notes = { ...person('bob', 1), ...person('Bob', 2) };
  const site = await gerritSite({ notes, config: '' });
  const file = saved(decide(site.idguard('plan', ...TO).stdout, ([first]) => first));
  await site.users.set(NOTES, { ...notes, ...person('New', 3) }, site.users.tip());
  expect(site.users.json('apply', file, '--dry-run').changes).toContainEqual(
    expect.objectContaining({ action: 'move', key: 'username:New' }),
  );
  await site.users.set(NOTES, { ...notes, ...asWritten('oauth:2', 2) }, site.users.tip());
  expectRefusal(site.users, ['apply', file], 'account 2 have changed');
  await site.users.set(NOTES, { ...notes, ...person('BOB', 3) }, site.users.tip());
  expectRefusal(site.users, ['apply', file], 'after all lines of the plan');
});

test('with logins lower-cased, the key that they use is the one that stays', async () => {
  const notes = many(3, (index) => ({
    ...asWritten(`gerrit:Dev${index}`, index + 1),
    ...asWritten(`gerrit:dev${index}`, index + 1),
  }));
  const site = await gerritSite({ notes, config: '[auth]\ntype = LDAP\n[ldap]\nlocalUsernameToLowerCase = true\n' });
  expect(linesOf(site.idguard('plan').stdout)).toEqual(
    [0, 1, 2]
      .map((index) => `remove gerrit:Dev${index} --account ${index + 1}  # while ${index + 1} loses nothing`)
      .concat('fix'),
  );
});

test('the pushes of many accounts come last, from a list', { tags: ['slow'] }, async () => {
  const ids = [1, 2, 3, 4, 5, 6, 7];
  const site = await gerritSite({ notes: { ...person('ann', 1), README: '' } });
  await site.users.setAccounts(Object.fromEntries(ids.map((id) => [id, { preferredEmail: `${id}@example.com` }])));
  const clone = site.users.checkOut().fetchAccounts();
  const { commands } = clone.json('apply', saved(clone.idguard('plan').stdout.replace(/^# remove/gm, 'remove')));
  expect(commands).toEqual([expect.stringContaining(`HEAD:${NOTES}`), expect.stringMatching(/^xargs git/)]);
  mustPaste(commands, '/');
  expect(site.users.json('check').findings).toEqual([]);
  expect(site.users.tip(userRef(7))).toEqual(clone.tip(userRef(7)));
});

test('an automatic step keeps an imported: ID, which is no login', async () => {
  const imported = asWritten('imported:100@0b7c1d2e', 2);
  const site = await gerritSite({
    notes: { ...person('kim', 1), ...asWritten('username:Kim', 2), ...imported },
    config: '',
  });
  await site.users.setAccounts({ 2: { active: false } });
  expect(site.users.json('apply', saved(site.idguard('plan').stdout)).status).toBe(0);
  expect(site.users.files()).toEqual({ ...person('kim', 1), ...imported });
});

test('text from the repository adds no line and no word', async () => {
  const email = 'a@example.com\nremove --account 3 #\u2028fix\r';
  const site = await gerritSite({
    notes: { ...person('ann', 3), ...note('gerrit:x y', 1), ...asWritten('gerrit:X y', 2) },
  });
  await site.users.setAccounts({
    1: { fullName: 'A\\nremove --account 3', preferredEmail: `"${email.replace('\n', '\\n')}"` },
  });
  const plan = decide(site.idguard('plan').stdout.replace('# remove', 'remove'), (lines) => lines[1]);
  expect(
    plan
      .split(/[\n\r\u2028]/)
      .filter((line) => /^[^#]/.test(line))
      .flatMap((line) => splitLine(line).edits),
  ).toEqual([['rename', 'X y', 'renamed0', '--account', '2'], ['remove', '--email', email, '--account', '1'], ['fix']]);
  expect(site.users.json('apply', saved(plan)).status).toBe(0);
  expect(site.users.json('lookup', 'ann').found).toBe(true);
});

test('any edit makes one line, and is read back as it was', () => {
  const word = fc.string({ unit: pick(...'a ;#?$\'"\\u0\n\r\t\x1b\u00a0\u2028é😀-='), maxLength: 6 });
  const [words, account] = [fc.array(word, { minLength: 1 }), fc.nat()];
  // A value that is to be stored must be printable.
  const name = fc
    .string({ unit: pick(...'a ;#?$\'"\\u0é😀-='), maxLength: 6 })
    .filter((text) => text && text === text.trim());
  const fields = {
    migrate: { to: pick('case-sensitive', 'case-insensitive') },
    add: { key: name, account, email: name },
    move: { keys: words, account },
    merge: { account: fc.nat(9), into: fc.integer({ min: 10 }), withSettings: fc.constantFrom(true, undefined) },
    rename: { from: word, to: name, account },
    'rename-entry': { from: word, to: name },
    remove: { keys: words, accounts: fc.array(account) },
    'remove-email': { email: word, account },
    'remove-password': { account },
    'remove-path': { path: word },
    register: { name: word, creator: word, owner: name.map((text) => `ldap:${text}`) },
    unregister: { name: word },
  };
  const anyEdit = fc.oneof(...Object.entries(fields).map(([kind, own]) => fc.record({ kind: pick(kind), ...own })));
  fc.assert(
    fc.property(anyEdit, (edit) => {
      expect(splitLine(`${editText(edit)}; fix`).edits).toEqual([commandArguments(edit), ['fix']]);
      expect(parseEdit(commandArguments(edit))).toEqual(edit);
      expect(editText(edit)).not.toMatch(/[\p{Cc}\u2028]/u);
    }),
    runs(2000),
  );
});

test('a misfiled note counts as refiled, so its clash is in the first plan', async () => {
  const email = { email: 'a@example.com' };
  const hard = {
    [sha1('x')]: noteText('oauth:2', 2, email),
    [sha1('y')]: '[broken',
    ...note('oauth:9', 9),
    ...note('oauth:3', 3, { email: 'bad' }),
  };
  const site = await gerritSite({ notes: { ...note('oauth:1', 1, email), ...hard } });
  expect(site.users.json('apply', saved(decide(site.idguard('plan').stdout))).status).toBe(0);
  expect(site.users.files()).toEqual({ ...note('oauth:1', 1, email), ...note('oauth:2', 2), ...note('oauth:3', 3) });
});

test('bytes that are not UTF-8 are refused in a name, and passed over in a comment', async () => {
  const site = await gerritSite({ notes: person('ann', 1) });
  const apply = (text) => site.idguard('apply', saved(Buffer.from(text, 'latin1')));
  expect(apply('\nadd oauth:josé --account 1\n')).toMatchObject({
    status: 2,
    said: expect.stringContaining('line 2: the line is not UTF-8'),
  });
  expect(apply('add oauth:jose --account 1 # José\n').status).toBe(0);
});

test('a line that names only a key is refused too, once the key has passed to another account', async () => {
  const site = await gerritSite({ notes: { ...person('ann', 1), ...note('oauth:x', 1) } });
  const file = saved(`${site.idguard('plan').stdout}remove oauth:x\n`);
  await site.users.set(NOTES, { ...person('ann', 1), ...note('oauth:x', 2) }, site.users.tip());
  expectRefusal(site.users, ['apply', file], 'account 2 have changed');
});
