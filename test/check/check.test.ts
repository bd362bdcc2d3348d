import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { asWritten, CONFIG, idOf, NOTES, note, person, serviceUsers, sha1, userRef } from '../support/notes.js';
import { allUsers, guarded, Repo } from '../support/repo.js';
import { john } from '../support/rules.js';
import {
  commandsIn,
  findingsIn,
  idguard,
  mustPaste,
  snapshotLessIndex,
  temporaryDir,
  withBothReaders,
  writeFile,
} from '../support/run.js';

const misfiled = asWritten('username:Jane', 2);

test('the JSON report, and a repository left untouched but for the index', async () => {
  const repo = await allUsers({ ...john, ...misfiled, ...note('username:a b', 3) });
  repo.configure({ mode: 'case-insensitive' });
  const before = snapshotLessIndex(repo.dir);
  expect(repo.json('check')).toEqual({
    status: 1,
    version: 1,
    ok: false,
    mode: 'case-insensitive',
    modeSource: 'git config',
    checked: [{ ref: NOTES, commit: repo.tip(), source: NOTES, since: null }],
    skipped: [],
    errors: 1,
    warnings: 1,
    counts: { 'note-id-mismatch': 1, 'invalid-username': 1 },
    omitted: 0,
    notices: [],
    findings: [
      {
        id: '0a4524b766269417-17c1479e',
        rule: 'note-id-mismatch',
        severity: 'error',
        ref: NOTES,
        commit: repo.tip(),
        path: sha1('username:Jane'),
        keys: ['username:Jane'],
        accounts: [2],
        message: expect.stringContaining(idOf('username:Jane')),
        fix: `rename the file to the right note ID: idguard fix -C ${repo.dir}`,
        commands: [`idguard fix -C ${repo.dir}`],
      },
      expect.objectContaining({ rule: 'invalid-username', severity: 'warning' }),
    ],
  });
  expect(snapshotLessIndex(repo.dir)).toEqual(before);
});

test('the flag goes before git config, and warnings leave the status at 0', async () => {
  const repo = await allUsers({ ...misfiled, ...note('username:a b', 3) });
  repo.configure({ mode: 'migration' });
  expect(repo.json('check')).toMatchObject({ status: 0, mode: 'migration', modeSource: 'git config', warnings: 1 });
  expect(repo.json('check', '--mode', 'case-insensitive')).toMatchObject({ status: 1, modeSource: 'flag' });
});

describe('in a clone', () => {
  async function cloneOfSite() {
    const server = await allUsers(john);
    await server.set(CONFIG, { 'project.config': '' });
    server.git('symbolic-ref', 'HEAD', CONFIG);
    return { server, clone: server.clone() };
  }

  test('with nothing fetched, it prints a fetch that works', async () => {
    const { clone } = await cloneOfSite();
    const { status, stderr } = clone.idguard('check');
    expect(status).toBe(2);
    mustPaste(commandsIn(stderr), '/');
    const skipped = ['unreadable-account', 'orphaned-preferred-email', 'unknown-account'].map((rule) => ({ rule }));
    expect(clone.json('check')).toMatchObject({ status: 0, skipped });
    mustPaste(commandsIn(clone.idguard('check').stdout), '/');
    expect(clone.json('check')).toMatchObject({ status: 0, skipped: [], notices: [] });
  });

  test('a FETCH_HEAD whose commit was pruned is passed over', async () => {
    const server = await allUsers(john);
    const clone = server.checkOut();
    await server.set(NOTES, misfiled, server.tip());
    clone.git('fetch', '--quiet', 'origin', NOTES);
    clone.git('gc', '--quiet', '--prune=now');
    expect(clone.json('check')).toMatchObject({ status: 0, checked: [{ source: 'HEAD' }] });
  });

  test('a partial clone is told how to fetch the rest, and gets no hook until then', async () => {
    const server = await allUsers(john);
    server.git('config', 'uploadpack.allowFilter', 'true');
    const clone = server.clone();
    clone.git('fetch', '--quiet', '--filter=blob:none', 'origin', `${NOTES}:${NOTES}`);
    const { status, stderr } = clone.idguard('install');
    expect(status).toBe(2);
    expect(clone.json('status').hooks[0].installedVersion).toBeNull();
    mustPaste(commandsIn(stderr), '/');
    expect(clone.idguard('install').status).toBe(0);
  });

  test('the first note of a new site is found, even if it is misnamed', async () => {
    const clone = Repo.bare().clone();
    clone.edit({ [`ee/${idOf('username:johndoe')}`]: Object.values(john)[0] });
    expect(clone.idguard('fix', '--amend').status).toBe(0);
    expect(clone.json('lookup', 'johndoe').found).toBe(true);
  });

  test.for([NOTES, 'refs/remotes/origin/meta/external-ids', 'refs/heads/ids', 'FETCH_HEAD'])(
    'it finds %s',
    async (source) => {
      const { server, clone } = await cloneOfSite();
      clone.git('fetch', '--quiet', 'origin', source === 'FETCH_HEAD' ? NOTES : `${NOTES}:${source}`);
      expect(clone.json('check').checked).toEqual([{ ref: NOTES, commit: server.tip(), source, since: null }]);
    },
  );

  test('a later fetch goes before a stale ref', async () => {
    const { server, clone } = await cloneOfSite();
    clone.git('fetch', '--quiet', 'origin', `${NOTES}:${NOTES}`);
    const commit = await server.set(NOTES, { ...john, ...misfiled }, server.tip());
    clone.git('fetch', '--quiet', 'origin', NOTES);
    expect(clone.json('check')).toMatchObject({ status: 1, checked: [{ commit, source: 'FETCH_HEAD' }] });
  });

  test('work on HEAD goes before the named ref, and uncommitted edits are mentioned', async () => {
    const clone = (await allUsers(john)).checkOut();
    clone.git('update-ref', NOTES, 'HEAD');
    const commit = clone.edit(misfiled);
    writeFile(join(clone.dir, 'ab', 'new'), '');
    const { stdout, status } = idguard(['check'], { cwd: join(clone.dir, 'ab') });
    expect(status).toBe(1);
    expect(stdout).toContain(`Checked: ${NOTES} at commit ${commit.slice(0, 7)} (HEAD)`);
    expect(stdout).toContain("Uncommitted changes to 1 file were not checked: 'ab/new'");
    expect(clone.idguard('check', '--rev', NOTES).status).toBe(0);
  });

  test('a HEAD that is behind is checked, with a word on the newer commit', async () => {
    const server = await allUsers(john);
    const clone = server.checkOut();
    await server.set(NOTES, misfiled, server.tip());
    clone.git('fetch', '--quiet', 'origin', NOTES);
    expect(clone.json('check')).toMatchObject({
      status: 0,
      notices: [expect.stringMatching(/FETCH_HEAD .* not in HEAD/), expect.stringContaining('fetch them')],
    });
  });

  test('a shallow clone in a linked work tree', async () => {
    const server = await allUsers(john);
    await server.set(NOTES, { ...john, ...note('gerrit:x', 1) }, server.tip());
    const clone = server.clone();
    clone.git('fetch', '--quiet', '--depth=1', 'origin', `${NOTES}:${NOTES}`);
    const linked = new Repo(join(temporaryDir(), 'linked'));
    clone.git('worktree', 'add', '--quiet', '--detach', linked.dir, NOTES);
    linked.edit(misfiled);
    expect(findingsIn(linked.idguard('check', '--since', NOTES).stdout)).toEqual(['error note-id-mismatch']);
  });

  test('a shallow mirror with a duplicate, with git and without', async () => {
    const server = await allUsers({ ...person('bob', 1), ...person('Bob', 2) });
    for (const fullName of ['Bob', 'Bob Ray']) await server.setAccounts({ 1: { fullName }, 2: { fullName } });
    const mirror = join(temporaryDir(), 'All-Users.git');
    server.git('clone', '--quiet', '--mirror', '--depth=1', '--no-single-branch', `file://${server.dir}`, mirror);
    expect(withBothReaders(['check', mirror])).toMatchObject({
      status: 1,
      findings: expect.arrayContaining([expect.objectContaining({ rule: 'duplicate-username' })]),
    });
  });

  test('a source repository has nothing to check', async () => {
    const server = Repo.bare();
    await server.set('refs/heads/main', { 'db/schema.sql': '', [sha1('x')]: 'a cached file' });
    expect(server.clone().idguard('check')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('nothing to check'),
    });
  });

  test('All-Projects, with a clone of All-Users beside it', async () => {
    const root = temporaryDir();
    (await allUsers(note('username:BuildBot', 1))).checkOut(NOTES, join(root, 'All-Users'));
    const server = Repo.bare();
    await server.set(CONFIG, serviceUsers('buildbot'));
    expect(server.checkOut(CONFIG, join(root, 'All-Projects')).json('check')).toMatchObject({
      checked: [{ ref: CONFIG, source: 'HEAD' }],
      findings: [{ rule: 'service-user-case', keys: ['buildbot', 'username:BuildBot'], accounts: [1] }],
    });
  });

  test("--since gives the hook's verdict", async () => {
    const { server } = await guarded({ ...john, ...asWritten('username:Old', 3) });
    const clone = server.checkOut();
    clone.edit(misfiled);
    clone.edit({ [sha1('username:Jane')]: undefined, ...note('username:JohnDoe', 2) });
    const { stdout, status } = clone.idguard('check', '--since', 'FETCH_HEAD');
    expect(status).toBe(1);
    expect(findingsIn(stdout)).toEqual(['error note-id-mismatch', 'error username-takeover']);
    expect(clone.push('origin', `HEAD:${NOTES}`).findings).toEqual(findingsIn(stdout));
    expect(clone.idguard('check', '--since', 'HEAD').status).toBe(0);
  });
});

test.for([
  [['check', '/nonexistent'], 'is not a directory'],
  [['check', '--rev', 'nope'], "there is no commit 'nope'"],
  [['check', '--since=--output=x'], 'there is no commit'],
  [['check', '--rev', `${NOTES}^{tree}`], 'is a tree and not a commit'],
  [['check', '--mode', 'other'], 'Allowed choices'],
  [['lookup'], 'needs a username'],
  [['lookup', '--account', '1x'], 'expected an account number'],
  [['remove'], 'needs exactly one of these'],
  [['check', '--rule', 'nope'], "no rule 'nope'"],
  [['rename', 'a', 'b', '--account', '1', '--account', '2'], 'more than once'],
  [['merge', '1'], '--into is missing'],
  [['frobnicate'], 'unknown command'],
])('%j cannot run', async ([args, message]) => {
  expect((await allUsers(john)).idguard(...args)).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});

test('it starts with counts by rule, and --rule picks some', async () => {
  const repo = await allUsers({ ...john, ...misfiled, README: '', NOTES: '', ...note('gerrit:x', 9) });
  expect(repo.idguard('check').stdout).toMatch(
    /^Found 4 errors\.\n +1 .*\(note-id-mismatch\)\n +1 .*\(unknown-account\)\n +2 .*\(stray-file\)\n/,
  );
  repo.configure({ 'rule.stray-file': 'off' });
  expect(repo.json('check', '--rule', 'stray-file', '--rule', 'unknown-account').counts).toEqual({
    'unknown-account': 1,
    'stray-file': 2,
  });
});

test('an old clash shows whose accounts they are, and chooses nothing', async () => {
  const repo = await allUsers({ ...person('bob', 1, 'ray@example.com'), ...person('Bob', 2, 'diaz@example.com') });
  await repo.setAccounts({ 1: { fullName: 'Bob Ray' }, 2: { fullName: 'Bob Diaz', active: false } });
  const { findings } = repo.json('check', '--mode', 'case-sensitive');
  expect(findings.map(({ rule }) => rule)).toEqual(['duplicate-username', 'duplicate-username']);
  for (const { evidence, commands } of findings) {
    expect(evidence.toSorted()).toEqual([
      '1 (bob), Bob Ray <ray@example.com>, active, created 2023; login: gerrit:bob',
      '2 (Bob), Bob Diaz <diaz@example.com>, inactive, created 2023; login: gerrit:Bob',
    ]);
    expect(commands).toEqual([`idguard plan -C ${repo.dir} --mode case-sensitive`]);
  }
});

test('preferred emails: compared exactly, and an account that cannot be read is no pass', async () => {
  const repo = await allUsers({ ...person('a', 1, 'a@example.com'), ...person('b', 2, 'b@example.com') });
  await repo.setAccounts({
    1: { preferredEmail: 'a@example.com' },
    2: { preferredEmail: 'B@example.com' },
    3: { preferredEmail: '"a@example.com"' },
  });
  await repo.set(userRef(4), { 'account.config': '[account' });
  expect(repo.json('check')).toMatchObject({
    findings: [
      { rule: 'unreadable-account', accounts: [4] },
      ...[2, 3].map((account) => ({ rule: 'orphaned-preferred-email', accounts: [account] })),
    ],
    skipped: [{ rule: 'orphaned-preferred-email', reason: 'the account.config of these accounts cannot be parsed: 4' }],
  });
  writeFile(join(repo.dir, userRef(5)), `${sha1('no such commit')}\n`);
  expect(repo.idguard('check')).toMatchObject({ status: 2, said: expect.stringContaining('is missing') });
});
