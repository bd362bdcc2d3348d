import { expect, test } from 'vitest';
import { expectRefusal } from '../support/edits.js';
import {
  asWritten,
  CONFIG,
  fanOut,
  idOf,
  many,
  mixed,
  NOTES,
  note,
  noteText,
  PASSWORD,
  serviceUsers,
  sha1,
  users,
  utf16,
} from '../support/notes.js';
import { allUsers, guarded } from '../support/repo.js';
import { john } from '../support/rules.js';
import { gerritSite, LDAP } from '../support/site.js';

const jo = noteText('username:jo', 2);
const joId = idOf('username:jo');

test.for([
  ['a wrong id', { [sha1('username:jo\n')]: jo }, { [joId]: jo }],
  [
    'two swapped notes',
    { [joId]: noteText('username:johndoe', 1), [idOf('username:johndoe')]: jo },
    { ...john, [joId]: jo },
  ],
  ['a byte-order mark', { [joId]: `\ufeff${jo}` }, { [joId]: jo }],
  ['UTF-16 under a wrong id', { [sha1('x')]: utf16(jo) }, { [joId]: jo }],
  ['a file name that is no id', { 'jo.txt': jo, README: 'kept' }, { [joId]: jo }],
  ['a backup of a note that is there', { [joId]: jo, 'jo.bak': `${jo}\temail = old@example.com\n` }, { [joId]: jo }],
  ['a backup of a note that is not', { ...john, 'jo.bak': jo }, { ...john, [joId]: jo }],
  [
    'a copy that says less',
    { [joId]: `${jo}\temail = jo@example.com\n`, [sha1('x')]: jo },
    { [joId]: `${jo}\temail = jo@example.com\n` },
  ],
  ['a note left at the root', { ...fanOut(users(20)), ...john }, fanOut({ ...users(20), ...john })],
  [
    'a copy left at the root',
    { ...fanOut({ ...users(20), ...john }), ...john },
    fanOut({ ...users(20), [idOf('username:johndoe')]: `${Object.values(john)}\n` }),
  ],
  ['a note that hides the rest', { ...fanOut(users(20)), ['0'.repeat(40)]: jo }, fanOut({ ...users(20), [joId]: jo })],
  ['a subdirectory that hides the rest', { ...users(20), [`00/${joId.slice(2)}`]: jo }, { ...users(20), [joId]: jo }],
  ['a stray file that hides the rest', { ...users(20), '00/README': 'gone' }, users(20)],
  [
    'upper case out of order',
    { ...users(20), [idOf('username:johndoe').toUpperCase()]: noteText('username:johndoe', 1) },
    { ...users(20), ...john },
  ],
])('%s', async ([, before, after]) => {
  const repo = await allUsers(before);
  expect(repo.json('fix')).toMatchObject({ status: 0, newCommit: repo.tip() });
  expect(repo.files()).toEqual(after);
  expect(repo.json('fix')).toMatchObject({ status: 0, newCommit: null });
});

test('it repairs what it can, and lists what needs a person', async () => {
  const email = { email: 'a@example.com' };
  const hard = {
    ...note('username:johndoe', 1, email),
    ...asWritten('username:JohnDoe', 2),
    ...asWritten('gerrit:SameEmail', 3, email),
    ...note('gerrit:CORP\\jo', 3),
    [sha1('a')]: noteText('gerrit:twice', 1),
    [sha1('b')]: noteText('gerrit:twice', 2),
    [sha1('c')]: '[broken',
  };
  const repo = await allUsers({ ...hard, ...asWritten('username:Easy', 3) });
  const { status, said } = repo.idguard('fix', '--mode', 'case-insensitive', '--full');
  expect(said).not.toContain('idguard fix');
  expect(status).toBe(1);
  expect(repo.files()).toEqual({ ...hard, ...note('username:Easy', 3) });
  for (const text of [
    'The errors below remain',
    "its right note ID is taken by 'username:johndoe'",
    '(duplicate-email)',
    'single backslash',
    'invalid-note',
  ]) {
    expect(said).toContain(text);
  }
});

test('with no mode set it idguard assumes case-sensitive, or refuses', async () => {
  const repo = await allUsers(mixed(10));
  expect(repo.json('fix')).toMatchObject({
    status: 0,
    mode: 'case-sensitive',
    changes: [],
    notices: [expect.stringContaining('idguard assumes case-sensitive')],
  });
  repo.idguard('rename', 'Mixed1', 'Other');
  expect(repo.listing()).toHaveProperty([sha1('gerrit:Other')]);
  expect(repo.json('fix', '--mode', 'case-insensitive').changes).toHaveLength(10);

  const unclear = await allUsers({ ...john, ...mixed(2) });
  for (const args of [['fix'], ['rename', 'johndoe', 'John'], ['add', 'gerrit:Jo', '--account', '2']])
    expectRefusal(unclear, args, 'depends on whether');
  expect(unclear.json('remove', 'gerrit:Mixed0').status).toBe(0);
});

test('a tree with one name twice loses no note', async () => {
  const repo = await allUsers();
  const keys = Array.from({ length: 3000 }, (_, index) => `gerrit:u${index}`)
    .filter((key) => idOf(key).startsWith('ff'))
    .slice(0, 3);
  const directoryOf = (some) =>
    repo.tree(Object.fromEntries(some.map((key) => [idOf(key).slice(2), noteText(key, 1)])));
  const entries = [
    ['40000', 'ff', await directoryOf(keys.slice(0, 2))],
    ['40000', 'ff', await directoryOf(keys.slice(1))],
  ];
  await repo.set(NOTES, await repo.rawTree(entries));
  expect(
    repo
      .json('check', '--rule', 'hidden-note')
      .findings.flatMap((finding) => finding.keys)
      .sort(),
  ).toEqual(keys.slice(0, 2).sort());
  expectRefusal(repo, ['remove', keys[2]], 'two entries named');
  expect(repo.json('fix', '--dry-run').changes).toHaveLength(2);
  expect(repo.json('fix').status).toBe(0);
  expect(keys.map((key) => repo.json('lookup', key).found)).toEqual([true, true, true]);
  expect(repo.json('check').findings).toEqual([]);
  expect(repo.git('ls-tree', '--name-only', NOTES)).toBe('ff');
});

test('a chain of notes that each wait for the next is moved, or left whole', async () => {
  const chain = many(50, (index) => ({ [idOf(`gerrit:u${index}`)]: noteText(`gerrit:u${index + 1}`, 1) }));
  expect((await allUsers(chain)).json('fix').changes).toHaveLength(50);
  expect((await allUsers({ ...chain, ...note('gerrit:u50', 2) })).json('fix')).toMatchObject({
    status: 1,
    changes: [],
  });
});

test('it respells service users, and keeps their fields', async () => {
  const notes = { ...note('username:Bot', 1), ...note('username:ci', 2) };
  const site = await gerritSite({ notes, project: serviceUsers('bot', 'CI', 'ci') });
  expect(site.idguard('fix').status).toBe(0);
  expect(site.projects.files(CONFIG)).toEqual(serviceUsers('Bot', 'ci'));
});

test('--amend lets a rejected push go again', async () => {
  const { server, base } = await guarded(john);
  const clone = server.checkOut();
  clone.edit(asWritten('username:Jane', 2));
  const authorship = () => clone.git('log', '--format=%P %an %ad %B', '-1');
  const before = authorship();
  expect(clone.push('origin', `HEAD:${NOTES}`).accepted).toBe(false);
  expect(clone.json('fix', '--amend', '--mode=case-insensitive')).toMatchObject({ status: 0, notices: [] });
  expect(authorship()).toEqual(before);
  expect(clone.tip('HEAD^')).toEqual(base);
  expect(clone.push('origin', `HEAD:${NOTES}`).accepted).toBe(true);
  expectRefusal(server, ['fix', '--amend'], 'only works in a clone');
});

test('a repaired login name does not count as the end of an HTTP password', async () => {
  const notes = {
    ...note('username:jo', 2, { password: PASSWORD }),
    [sha1('gerrit:jo\n')]: noteText('gerrit:jo', 2),
  };
  const site = await gerritSite({ notes, config: LDAP });
  expect(site.users.json('fix')).toMatchObject({ status: 0, changes: [{ action: 'move' }], effects: [] });
});
