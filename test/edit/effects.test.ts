import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { expectRefusal, pair, siteWith } from '../support/edits.js';
import {
  ADMINISTRATORS,
  asWritten,
  note,
  PASSWORD,
  person,
  SSH_KEY,
  serviceUsers,
  sha1,
  TOKEN,
} from '../support/notes.js';
import { mustPaste, saved, temporaryDir, writeFile } from '../support/run.js';
import { BY_HEADER, CASE_INSENSITIVE, gerritSite, LOWER_CASING_LDAP, WITH_URL } from '../support/site.js';

const said = ({ effects }) => effects.map(({ kind, message }) => `${kind}: ${message}`);

test.for([
  [
    ['remove', '--account', '1'],
    /^second-account: 'bob' \(account 1\) gets a new, empty account on the web.*After a .* another person's account, 2/,
  ],
  [['remove', 'gerrit:ann'], /^locked-out: .* the username is taken by 'username:ann' \(account 3\)/],
  [
    ['rename', 'Bob', 'diaz'],
    /^locked-out: .*address 'diaz@example.com'.* assuming that the login sends that email address.* another person's account, 1/,
  ],
  [
    ['rename', '10901', 'google:10901'],
    /^locked-out: '10901' .* cannot log in .* assuming that the login sends the username/,
  ],
  [['move', 'keycloak:ann', '--to', '1'], /^enters-other: 'keycloak:ann' .* logs in to account 1 on the web$/],
])('%j says what becomes of the next login', async ([args, effect]) => {
  const { users: repo } = await siteWith({ ...pair, ...asWritten('keycloak:ann', 3), ...asWritten('10901', 3) });
  expect(said(repo.json(...args, '--dry-run'))).toContainEqual(expect.stringMatching(effect));
});

test.for([
  [['remove', 'username:ann'], /the next login as 'gerrit:ann' will add the username 'ann' again/],
  [['rename', 'ann', 'anne'], /'keycloak:ann' still contains the old name.* idguard rename keycloak:ann keycloak:anne/],
])('%j says what a login will put back, or needs', async ([args, notice]) => {
  const { users: repo } = await siteWith({ ...pair, ...asWritten('keycloak:ann', 3) });
  expect(repo.json(...args, '--dry-run').notices).toContainEqual(expect.stringMatching(notice));
});

test("the directory's spelling of the username counts, and not the key's", async () => {
  const notes = { ...asWritten('gerrit:halroe', 3), ...asWritten('username:HalRoe', 3) };
  const { users: repo } = await siteWith(notes, serviceUsers(), LOWER_CASING_LDAP);
  expect(said(repo.json('remove', 'gerrit:halroe'))).toEqual([
    expect.stringMatching(
      /^locked-out: .* on the web or over HTTP with the directory's password.* assuming that the login sends the username 'HalRoe'/,
    ),
    'loses: account 3 loses its LDAP groups, because it has no gerrit: external ID left',
  ]);
});

test('a merge names all that is lost, and prints no secret', async () => {
  const notes = { ...person('bob', 1), ...person('Bob', 2), ...asWritten('username:Bob', 2, { password: PASSWORD }) };
  const site = await gerritSite({
    notes,
    project: serviceUsers('Bob'),
    config: CASE_INSENSITIVE.replace('true', 'false') + WITH_URL,
  });
  await site.users.setAccounts({ 2: { files: SSH_KEY } });
  await site.users.setGroup('Both', [1, 2]);
  const uuid = await site.users.setGroup('Release', [2, 3]);
  const result = site.users.json('merge', '2', '--into', '1', '--allow', 'service-user');
  expect(said(result)).toEqual([
    expect.stringMatching(/^locked-out: 'bob' \(account 1\) cannot log in on the web.* their own account, 1$/),
    expect.stringMatching(/^locked-out: 'Bob' \(account 2\) cannot log in over SSH or over HTTP/),
    "loses: account 2 loses the group 'Release', until you add account 1 there; its service user entry 'Bob'",
  ]);
  expect(JSON.stringify(result)).not.toContain(PASSWORD.split(':').at(-1));
  expect(result.commands.at(-1)).toBe(`curl -fsS --netrc -X PUT https://review.example.com/a/groups/${uuid}/members/1`);
});

test("an inactive account's groups do not pass to the survivor", async () => {
  const { users: repo } = await siteWith(pair, serviceUsers(), WITH_URL);
  await repo.setAccounts({ 3: { active: false } });
  await repo.setGroup('Release', [3]);
  expect(repo.json('merge', '3', '--into', '1').commands.join()).not.toContain('groups');
});

test('the commands for many groups are in a file, and a group may be large', async () => {
  const { users: repo } = await siteWith(pair, serviceUsers(), WITH_URL);
  for (const name of 'abcde') await repo.setGroup(name, [3]);
  await repo.setGroup(
    'Everybody',
    Array.from({ length: 100_000 }, (_, index) => index + 2),
  );
  const bin = temporaryDir();
  writeFile(join(bin, 'curl'), '#!/bin/sh\necho "$5"\n', 0o755);
  const { stdout } = mustPaste(repo.json('merge', '3', '--into', '1').commands.at(-1), '/', {
    PATH: `${bin}:${process.env.PATH}`,
  });
  expect(stdout.match(/groups\/\w{40}\/members\/1$/gm)).toHaveLength(6);
});

test('a clone without groups says so, and its commands fetch them', async () => {
  const { users: server } = await siteWith(pair);
  await server.setGroup('Release', [3]);
  const clone = server.checkOut().fetchAccounts();
  const merge = () => clone.json('merge', '3', '--into', '1', '--dry-run', '--mode', 'case-sensitive');
  mustPaste(
    merge()
      .notices.find((notice) => notice.includes('no refs/groups/*'))
      .replace(/.*run: /, ''),
    '/',
  );
  expect(said(merge()).join()).toContain("the group 'Release'");
});

test('the way back says whom lower-cased logins would no longer reach', async () => {
  const config = `${LOWER_CASING_LDAP}${CASE_INSENSITIVE}`;
  const site = await gerritSite({ notes: { ...person('Ann', 1, undefined, note), ...person('bo', 2) }, config });
  expect(site.users.json('migrate', '--to', 'case-sensitive', '--dry-run').effects).toMatchObject([
    { kind: 'locked-out', account: 1 },
  ]);
});

describe('the last administrator', () => {
  async function siteOf(members, subgroups = []) {
    const site = await gerritSite({ notes: pair, project: ADMINISTRATORS, config: BY_HEADER + WITH_URL });
    await site.users.setGroup('Administrators', members, subgroups);
    return site.users;
  }

  test.for([
    [['merge', '3', '--into', '1'], `/groups/${sha1('Administrators')}/members/1`],
    [['remove', '--account', '3'], '/members/ACCOUNT'],
    [['remove', 'gerrit:ann'], 'account 3 is the last one'],
    [['move', 'gerrit:ann', '--to', '1'], 'no administrator'],
  ])('is not locked out by %j', async ([args, text]) => {
    const repo = await siteOf([2, 3]);
    await repo.setAccounts({ 2: { active: false } });
    expectRefusal(repo, args, text);
  });

  test('may lose one way in of two', async () => {
    const repo = await siteOf([3]);
    await repo.setAccounts({ 3: { files: TOKEN } });
    expect(repo.json('remove', 'gerrit:ann').refusal).toBeNull();
  });

  test('is not the last if a subgroup has another, or may not be if LDAP fills one', async () => {
    const repo = await siteOf([3], [sha1('Deputies')]);
    await repo.setGroup('Deputies', [2], [sha1('Administrators')]);
    expect(repo.json('remove', '--account', '3', '--dry-run').refusal).toBeNull();
    await repo.setGroup('Deputies', [], ['ldap:cn=admins']);
    expect(repo.json('remove', '--account', '3').notices).toContainEqual(
      expect.stringContaining('the last administrator'),
    );
  });
});

test('a plan that touches the only mixed-case name reports where its login lands', async () => {
  const site = await gerritSite({ notes: { ...person('johndoe', 1), ...person('JohnDoe', 2) }, config: BY_HEADER });
  const plan = saved('remove --account 2\nmigrate --to case-insensitive');
  const future = saved(BY_HEADER + CASE_INSENSITIVE, 'future.config');
  const { effects } = site.users.json('apply', plan, '--dry-run', '--gerrit-config', future);
  expect(effects).toContainEqual(expect.objectContaining({ kind: 'enters-other', account: 2 }));
});

test("an administrator who only gains the new provider's key can still log in", async () => {
  const site = await gerritSite({ notes: person('ann', 1), project: ADMINISTRATORS, config: BY_HEADER });
  await site.users.setGroup('Administrators', [1]);
  const oauth =
    '[auth]\ntype = OAUTH\ngitBasicAuthPolicy = HTTP\n[plugin "gerrit-oauth-provider-keycloak-oauth"]\nclient-id = a\n';
  const options = ['--dry-run', '--gerrit-config', saved(oauth, 'future.config')];
  const add = (account) => site.users.json('add', 'keycloak-oauth:ann', '--account', account, ...options);
  expect(add('1').refusal).toBe(null);
  expect(add('2').refusal).toContain('no administrator who can log in');
});
