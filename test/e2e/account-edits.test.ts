// The edits that reach into accounts and service users.
import { describe, expect, test } from 'vitest';
import { expectRefusal } from '../support/edits.js';
import {
  asWritten,
  CONFIG,
  fanOut,
  NOTES,
  note,
  noteText,
  person,
  serviceUsers,
  sha1,
  userRef,
  users,
} from '../support/notes.js';
import { gitWrapper, idguard, mustPaste, temporaryDir, writeFile } from '../support/run.js';
import { gerritSite } from '../support/site.js';

const pair = { ...person('bob', 1, 'ray@example.com'), ...person('Bob', 2, 'diaz@example.com'), ...person('ann', 3) };

async function siteWith(notes, project = serviceUsers(), config = '') {
  const site = await gerritSite({ notes, project, config });
  await site.users.setAccounts({
    1: { preferredEmail: 'ray@example.com' },
    2: { fullName: 'Bob Diaz', preferredEmail: 'diaz@example.com' },
  });
  return site;
}

test('add', async () => {
  const { users: repo } = await siteWith(pair);
  repo.idguard('add', 'oauth:1 "x"', '--account', '3', '--email', 'ann@example.com');
  repo.idguard('add', 'mailto:a@example.com', '--account', '3');
  expect(repo.files()).toEqual({
    ...pair,
    [sha1('oauth:1 "x"')]: noteText('oauth:1 \\"x\\"', 3, { email: 'ann@example.com' }),
    ...note('mailto:a@example.com', 3, { email: 'a@example.com' }),
  });
  expectRefusal(repo, ['add', 'gerrit:ANN', '--account', '1'], 'is taken by');
  expectRefusal(repo, ['add', 'mailto:a@example.com', '--account', '3'], 'is taken by');
  expectRefusal(repo, ['add', 'oauth:2', '--account', '99'], 'does not exist');
  expectRefusal(repo.checkOut(), ['add', 'oauth:2', '--account', '99'], 'cannot be told whether it exists');
  expect(
    expectRefusal(repo, ['add', 'oauth:2', '--account', '3', '--email', 'ray@example.com'], 'would reject').findings[0]
      .rule,
  ).toBe('duplicate-email');
});

test('move takes the email along, and with it the preferred email', async () => {
  const { users: repo } = await siteWith(pair);
  expect(repo.json('move', 'gerrit:Bob', 'username:Bob', '--to', '3').findings.map(({ rule }) => rule)).toEqual([
    'second-username',
    'login-lost',
  ]);
  expect(repo.files()).toEqual({ ...pair, ...person('Bob', 3, 'diaz@example.com') });
  expect(repo.account(2)).toBe('[account]\n\tfullName = Bob Diaz\n');
  expect(repo.json('check', '--rule', 'orphaned-preferred-email').warnings).toBe(0);
});

describe('merge', () => {
  test('drops the second username and the case variant, and deactivates', async () => {
    const site = await siteWith({ ...pair, ...asWritten('oauth:7', 2) }, serviceUsers('Bob', 'bob'));
    const { notices, findings, refs } = site.users.json('merge', '2', '--into', '1');
    expect(site.users.files()).toEqual({
      ...person('bob', 1, 'ray@example.com'),
      ...person('ann', 3),
      ...asWritten('oauth:7', 1),
    });
    expect(site.users.account(2)).toBe('[account]\n\tactive = false\n\tfullName = Bob Diaz\n');
    expect(site.projects.files(CONFIG)).toEqual(serviceUsers('bob'));
    expect([findings, refs.map(({ ref }) => ref)]).toEqual([[], [NOTES, userRef(2), CONFIG]]);
    expect(notices).toEqual([
      expect.stringContaining('SSH keys of account 2 stay with it'),
      expect.stringContaining('idguard add mailto:diaz@example.com --account 1'),
      expect.stringMatching(
        /makes a new, empty account. After a migration to case-insensitive usernames, it enters account 1$/,
      ),
    ]);
  });

  test('gives a survivor without a username the other one', async () => {
    const { users: repo } = await siteWith({ ...asWritten('oauth:7', 1), ...person('ann', 3) });
    repo.idguard('merge', '3', '--into', '1');
    expect(repo.files()).toEqual({ ...asWritten('oauth:7', 1), ...person('ann', 1) });
  });

  test('does not go into an inactive account', async () => {
    const { users: repo } = await siteWith(pair);
    await repo.setAccounts({ 1: { active: false } });
    expectRefusal(repo, ['merge', '2', '--into', '1'], 'account 1 is inactive');
  });

  test('in a clone without accounts, prints the command that finishes it', async () => {
    const clone = (await siteWith(pair)).users.checkOut();
    const { notices } = clone.json('merge', '3', '--into', '1');
    clone.fetchAccounts();
    mustPaste(notices.find((notice) => notice.includes('stays active')).replace(/.*run: /, ''), '/');
    expect(clone.account(3)).toContain('active = false');
  });

  test('moves all refs of the repository, or none', async () => {
    const { users: repo } = await siteWith(pair);
    const [start, rival] = [repo.tip(), await repo.commit({}, repo.tip(userRef(2)))];
    const env = gitWrapper(
      temporaryDir(),
      `case "$*" in *update-ref*) "$real" -C '${repo.dir}' update-ref ${userRef(2)} ${rival} ;; esac`,
    );
    expect(idguard(['-C', repo.dir, 'merge', '2', '--into', '1'], { env }).said).toContain(`${userRef(2)} moved`);
    expect([repo.tip(), repo.tip(userRef(2))]).toEqual([start, rival]);
  });
});

test('remove --email, from notes and the preferred email', async () => {
  const mail = asWritten('mailto:ray@example.com', 1, { email: 'ray@example.com' });
  const { users: repo } = await siteWith({ ...pair, ...mail });
  expect(repo.json('remove', '--email', 'ray@example.com', '--account', '1').notices).toEqual([
    expect.stringContaining('at the login provider too'),
  ]);
  expect([repo.files(), repo.account(1)]).toEqual([{ ...pair, ...person('bob', 1) }, '[account]\n']);
  expectRefusal(repo, ['remove', '--email', 'diaz@example.com', '--account', '1'], 'does not have the email');
});

test('a renamed mailto: key takes its email and the preferred email along', async () => {
  const { users: repo } = await siteWith(asWritten('mailto:ray@example.com', 1, { email: 'ray@example.com' }));
  repo.idguard('rename', 'mailto:ray@example.com', 'mailto:bob@example.com');
  expect(repo.files()).toEqual(asWritten('mailto:bob@example.com', 1, { email: 'bob@example.com' }));
  expect(repo.account(1)).toBe('[account]\n\tpreferredEmail = bob@example.com\n');
});

test.for([
  [
    ['remove', '--account', '1'],
    /'gerrit:bob', which was account 1, makes a new, empty account. After a .* it enters account 2/,
  ],
  [['remove', 'gerrit:ann'], /fails, as 'username:ann' \(account 3\) has the name/],
  [['remove', 'username:ann'], /keeps 'gerrit:ann'. Its next web login writes the username again/],
  [['rename', 'Bob', 'diaz'], /fails if it brings the email 'diaz@example.com'.* it enters account 1/],
  [['rename', 'ann', 'anne'], /'keycloak:ann' still holds the old name.* idguard rename keycloak:ann keycloak:anne/],
  [['rename', '10901', 'google:10901'], /the next login as '10901', which was account 3, makes a new/],
])('%j says what becomes of the next login', async ([args, notice]) => {
  const { users: repo } = await siteWith({ ...pair, ...asWritten('keycloak:ann', 3), ...asWritten('10901', 3) });
  expect(repo.json(...args, '--dry-run').notices).toContainEqual(expect.stringMatching(notice));
});

describe("a service user's entry", () => {
  test.for([
    [
      ['rename', 'ann', 'anne'],
      ['anne', 'bob'],
    ],
    [['remove', '--account', '3'], ['bob']],
    [
      ['rename', 'Bob', 'diaz'],
      ['Ann', 'bob'],
    ],
  ])('follows %j', async ([args, entries]) => {
    const site = await siteWith(pair, serviceUsers('Ann', 'bob'));
    expect(site.users.json(...args).status).toBe(0);
    expect(site.projects.files(CONFIG)).toEqual(serviceUsers(...entries));
  });

  test('on a server is not edited from a clone, which prints the command', async () => {
    const site = await siteWith(pair, serviceUsers('ann'));
    const { notices } = site.users.checkOut().json('rename', 'ann', 'anne', '--gerrit-site', site.dir);
    expect(site.projects.files(CONFIG)).toEqual(serviceUsers('ann'));
    mustPaste(notices.at(-1).replace(/.*Run: /, ''), '/');
    expect(site.projects.files(CONFIG)).toEqual(serviceUsers('anne'));
  });

  test('that falls to a renamed account is mentioned', async () => {
    const site = await siteWith(pair, serviceUsers('robin'));
    expect(site.users.json('rename', 'ann', 'robin').notices).toContainEqual(
      expect.stringContaining("'robin' is now account 3"),
    );
  });
});

describe('what Gerrit needs afterwards', () => {
  const config = '[gerrit]\ncanonicalWebUrl = https://review.example.com/\n';

  test('names the caches and accounts, for a running and a stopped server', async () => {
    const site = await siteWith(pair, serviceUsers(), config);
    writeFile(`${site.dir}/plugins/replication.jar`, '');
    const { commands, next } = site.users.json('merge', '2', '--into', '1', '--dry-run');
    expect(commands.map((command) => command.replace(/.*example.com|.*war'/, ''))).toEqual([
      '/a/config/server/caches/sshkeys/flush',
      '/a/accounts/2/index',
      ` reindex --index accounts -d '${site.dir}'`,
    ]);
    expect(next.at(-1)).toContain('replication');
  });

  test('is no flush while notes are hidden', async () => {
    const site = await siteWith(
      { ...fanOut({ ...users(20), ...pair }), ...asWritten('gerrit:lost', 1) },
      serviceUsers(),
      config,
    );
    const { next, commands } = site.users.json('rename', 'ann', 'anne');
    expect([next[0], commands.join()]).toEqual([
      expect.stringContaining('some notes are hidden'),
      expect.not.stringContaining('flush'),
    ]);
    expect(site.users.json('fix').commands.join()).toContain('sshkeys/flush');
  });

  test("says that Gerrit's own check will refuse the push, and prints no password of the remote", async () => {
    const shared = (email, ...accounts) =>
      Object.assign({}, ...accounts.map((account) => asWritten(`id:${email}${account}`, account, { email })));
    const clone = (
      await siteWith({ ...pair, ...shared('a@example.com', 1, 2), ...shared('b@example.com', 1, 2) })
    ).users.checkOut();
    clone.git('remote', 'set-url', 'origin', 'https://admin:hunter2@review.example.com/a/All-Users');
    clone.configure({ mode: 'case-sensitive' });
    const { next } = clone.json('remove', 'id:a@example.com1');
    expect(next[0]).toMatch(/refuses every push while 1 old fault remains.* push origin -o skip-validation HEAD:/);
    expect(next.join()).not.toContain('hunter2');
    expect(clone.json('remove', 'id:b@example.com1', '--dry-run').next[0]).toContain('make them one');
    expect(clone.json('remove', 'id:b@example.com1', '--amend').next[0]).toMatch(/^push it/);
  });
});

test('an account that does not exist is not to be reindexed', async () => {
  const site = await siteWith({ ...pair, ...asWritten('oauth:9', 9) });
  expect(site.users.json('remove', 'oauth:9').next.join()).not.toMatch(/reindex|rebuild/);
});
