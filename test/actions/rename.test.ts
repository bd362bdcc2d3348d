import { expect, test } from 'vitest';
import { expectRefusal, siteWith } from '../support/edits.js';
import { inMemory } from '../support/memory.js';
import { asWritten, fanned, idOf, note, noteText, PASSWORD, person, users } from '../support/notes.js';
import { allUsers } from '../support/repo.js';
import { john } from '../support/rules.js';
import { saved } from '../support/run.js';
import { BY_HEADER, CASE_INSENSITIVE, LDAP, LOWER_CASING_LDAP } from '../support/site.js';

test('both keys change, and every other byte stays', async () => {
  const text = (key) =>
    `# Jos\xe9\r\n[externalId "${key}"] ; "x"\r\n\taccountId = 1\r\n\tpassword = ${PASSWORD}\r\n[externalId "${key}"]\n\tother = 1`;
  const mail = note('mailto:jo@example.com', 1);
  const repo = await allUsers({
    [idOf('username:Jo')]: Buffer.from(text('username:Jo'), 'latin1'),
    ...note('gerrit:jo', 1),
    ...mail,
  });
  expect(repo.json('rename', 'JO', 'A$&b').notices).toContainEqual(
    expect.stringContaining("may have an entry for 'Jo'"),
  );
  expect(repo.files()).toEqual({
    [idOf('username:A$&b')]: text('username:A$&b'),
    ...note('gerrit:A$&b', 1),
    ...mail,
  });
  repo.idguard('rename', 'gerrit:A$&b', 'gerrit:CORP\\jo');
  expect(repo.read(idOf('gerrit:CORP\\jo'))).toBe(noteText('gerrit:CORP\\\\jo', 1));
});

test('a name taken in any case, an unknown one and an ambiguous one are refused', async () => {
  const files = { ...john, ...asWritten('username:JohnDoe', 2), ...asWritten('gerrit:Taken', 3) };
  const site = await inMemory(files, { settings: { mode: 'migration' } });
  expect(site.edit("rename johndoe 'new user'").refusal).toContain('does not allow the username');
  expect(site.edit('rename johndoe TAKEN').refusal).toContain('is already taken by');
  expect(site.edit('rename johndoe JOHNDOE').refusal).toContain('is already taken by');
  expect(site.edit('rename nobody x').refusal).toContain('no account has the username or login name');
  expect(site.edit('rename JOHNDOE x').refusal).toContain('is ambiguous');
  expect(site.edit('rename Taken TAKEN').keysOf(3)).toEqual(['gerrit:TAKEN']);
  const repo = await allUsers(files);
  for (const name of ['NEW-NAME', 'a\nb']) expect(repo.idguard('rename', 'johndoe', name).status).toBe(2);
});

test('a name that two accounts spell alike needs --account, or the whole key', async () => {
  const files = { ...asWritten('gerrit:john', 1), ...asWritten('username:John', 1), ...asWritten('gerrit:John', 2) };
  const repo = await allUsers(files);
  repo.configure({ mode: 'case-sensitive' });
  expectRefusal(repo, ['rename', 'John', 'john2'], 'is ambiguous');
  for (const args of [
    ['John', 'john2', '--account=2'],
    ['gerrit:John', 'gerrit:john2'],
  ]) {
    expect(repo.json('rename', ...args, '--dry-run').changes).toMatchObject([
      { key: 'gerrit:John', newKey: 'gerrit:john2', account: 2 },
    ]);
  }
});

test('a place that another note has is not overwritten', async () => {
  const repo = await allUsers({ ...john, [idOf('username:jd')]: noteText('gerrit:misfiled', 2) });
  expectRefusal(repo, ['rename', 'johndoe', 'jd'], "would overwrite 'gerrit:misfiled'");
});

test('a full directory is split', { tags: ['slow'] }, async () => {
  const repo = await allUsers({ ...users(256), 'jo.txt': noteText('username:jo', 2) });
  repo.idguard('rename', 'user1', 'one');
  expect(repo.listing()).toHaveProperty([idOf('gerrit:one')]);
  repo.idguard('fix');
  expect(Object.keys(repo.listing()).filter((path) => path === fanned(path.replace('/', '')))).toHaveLength(257);
});

test('a renamed mailto: key takes its email and the preferred email along', async () => {
  const { users: repo } = await siteWith(asWritten('mailto:ray@example.com', 1, { email: 'ray@example.com' }));
  repo.idguard('rename', 'mailto:ray@example.com', 'mailto:bob@example.com');
  expect(repo.files()).toEqual(asWritten('mailto:bob@example.com', 1, { email: 'bob@example.com' }));
  expect(repo.account(1)).toBe('[account]\n\tpreferredEmail = bob@example.com\n');
});

test.for([
  [LOWER_CASING_LDAP, { ...asWritten('gerrit:robin', 3), ...asWritten('username:Robin', 3) }],
  [`${BY_HEADER}userNameToLowerCase = true\n`, person('robin', 3)],
  [LDAP, person('Robin', 3)],
])('the keys are written as Gerrit would write them, with %j', async ([config, files]) => {
  const site = await inMemory(person('ann', 3), { config });
  expect(site.edit('rename ann Robin').files).toEqual(files);
  expect(await site.findingsOfPush(files)).toEqual([]);
});

test('on the server, notes are filed for the site as it is, whatever --gerrit-config says', async () => {
  const { users: repo } = await siteWith(person('ann', 3));
  repo.idguard('rename', 'ann', 'Robin', '--gerrit-config', saved(CASE_INSENSITIVE, 'future.config'));
  expect(repo.files()).toEqual(person('Robin', 3));
});
