import { expect, test } from 'vitest';
import { expectRefusal } from '../support/edits.js';
import { asWritten, fanOut, idOf, many, mixed, NOTES, note, noteText, sha1, users } from '../support/notes.js';
import { allUsers, blobs } from '../support/repo.js';
import { CASE_INSENSITIVE, gerritSite } from '../support/site.js';

test('there and back keeps every note, in one commit and one pack each', async () => {
  const odd = {
    [sha1('gerrit:Odd')]: '; by hand\r\n[externalId "gerrit:Odd"]\r\naccountId=2',
    ...asWritten('mailto:Jo@Example.com', 2),
  };
  const repo = await allUsers({ ...fanOut({ ...users(200), ...mixed(200), ...odd }), README: 'kept' });
  const start = repo.tip();
  repo.git('gc', '--quiet');

  expect(repo.json('migrate', '--to', 'case-insensitive').changes).toHaveLength(201);
  expect(repo.tip(`${NOTES}^`)).toBe(start);
  expect(repo.git('count-objects')).toMatch(/^0 objects/);
  expect(blobs(repo)).toEqual(blobs(repo, start));
  expect(repo.json('check').counts).toEqual({ 'stray-file': 1 });
  expect(repo.json('migrate', '--to', 'case-insensitive')).toMatchObject({ status: 0, newCommit: null, changes: [] });

  repo.idguard('migrate', '--to', 'case-sensitive');
  expect(repo.tip(`${NOTES}^{tree}`)).toBe(repo.tip(`${start}^{tree}`));
  repo.git('fsck', '--strict');
});

test('a half-migrated site, with one note under both ids', async () => {
  const repo = await allUsers({
    ...note('username:Done', 1),
    ...asWritten('username:Due', 2),
    ...note('gerrit:Both', 3),
    ...asWritten('gerrit:Both', 3),
  });
  expect(
    repo
      .json('migrate', '--to', 'case-insensitive')
      .changes.map(({ action }) => action)
      .sort(),
  ).toEqual(['merge', 'move']);
  expect(repo.files()).toEqual({
    ...note('username:Done', 1),
    ...note('username:Due', 2),
    [idOf('gerrit:Both')]: `${noteText('gerrit:Both', 3)}\n`,
  });
});

test('with duplicates it lists them all, and picks no winner', async () => {
  const pairs = many(30, (index) => ({
    ...asWritten(`username:dup${index}`, 1),
    ...asWritten(`username:Dup${index}`, 2),
  }));
  const repo = await allUsers({ ...pairs, ...note('mailto:a@example.com', 2, { email: 'a@example.com' }) });
  const { duplicates } = expectRefusal(
    repo,
    ['migrate', '--to', 'case-insensitive'],
    '30 names are stored more than once',
  );
  expect(duplicates).toHaveLength(30);
  expect(duplicates[0]).toContainEqual({
    key: 'username:Dup0',
    account: 2,
    path: sha1('username:Dup0'),
    emails: ['a@example.com'],
    commands: [`idguard remove --account 2 -C ${repo.dir}`],
  });
});

test.for([
  ['would overwrite', { ...mixed(1), [idOf('gerrit:Mixed0')]: 'unreadable' }],
  ['would overwrite', { ...mixed(1), [idOf('gerrit:Mixed0')]: noteText('username:other', 2) }],
  ['hides 20 external IDs', { ...fanOut(mixed(20)), ['0'.repeat(40)]: '' }],
])('it refuses: %s', async ([text, files]) => {
  expectRefusal(await allUsers(files), ['migrate', '--to', 'case-insensitive'], text);
});

test('the whole story, through the hook', { tags: ['slow'] }, async () => {
  const notes = {
    ...asWritten('username:JohnDoe', 1),
    ...asWritten('gerrit:JohnDoe', 1),
    ...asWritten('username:johndoe', 2),
    ...asWritten('username:BuildBot', 3),
    ...asWritten('gerrit:buildbot', 3),
    ...asWritten('gerrit:BUILDBOT', 3),
  };
  const site = await gerritSite({ notes, config: '' });
  site.users.install();
  const clone = site.users.checkOut();
  clone.configure({ mode: 'case-sensitive' });
  const push = () => clone.push('origin', `HEAD:${NOTES}`).accepted;

  expect(clone.json('check').errors).toBe(2);
  expect(clone.idguard('migrate', '--to', 'case-insensitive').status).toBe(1);
  expect(clone.idguard('rename', 'johndoe', 'john.doe2').status).toBe(0);
  expect(clone.idguard('remove', 'gerrit:BUILDBOT').status).toBe(0);
  expect(push()).toBe(true);

  const { next } = clone.json('migrate', '--to', 'case-insensitive');
  expect(next.join(' ')).toMatch(/MigrationMode to true.*push origin HEAD:refs.*sshkeys cache.*MigrationMode to false/);
  expect(push()).toBe(false);
  site.setConfig(`${CASE_INSENSITIVE}userNameCaseInsensitiveMigrationMode = true\n`);
  expect(push()).toBe(true);
  site.setConfig(CASE_INSENSITIVE);

  expect(site.users.json('check')).toMatchObject({ mode: 'case-insensitive', findings: [] });
  expect(site.users.json('lookup', 'JOHNDOE').keys[0].match).toMatchObject({ key: 'username:JohnDoe', account: 1 });
});
