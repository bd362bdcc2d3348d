import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { asWritten, CONFIG, idOf, NOTES, note, serviceUsers, sha1 } from '../support/notes.js';
import { allUsers, guarded, Repo } from '../support/repo.js';
import { findingsIn, idguard, mustRun, snapshot, temporaryDir, writeFile } from '../support/run.js';

const john = note('username:johndoe', 1);
const misfiled = asWritten('username:Jane', 2);

test('the JSON report, and a repository left untouched', async () => {
  const repo = await allUsers({ ...john, ...misfiled, README: '' });
  const before = snapshot(repo.dir);
  expect(repo.json('check')).toEqual({
    status: 1,
    version: 1,
    ok: false,
    mode: 'case-insensitive',
    modeSource: 'default',
    checked: [{ ref: NOTES, commit: repo.tip(), source: NOTES, since: null }],
    skipped: [],
    errors: 1,
    warnings: 1,
    omitted: 0,
    notices: [],
    findings: [
      {
        rule: 'note-id-mismatch',
        severity: 'error',
        ref: NOTES,
        commit: repo.tip(),
        path: sha1('username:Jane'),
        keys: ['username:Jane'],
        accounts: [2],
        message: expect.stringContaining(idOf('username:Jane')),
        fix: expect.stringContaining('idguard fix'),
      },
      expect.objectContaining({ rule: 'stray-file', severity: 'warning', path: 'README' }),
    ],
  });
  expect(snapshot(repo.dir)).toEqual(before);
});

test('the flag goes before git config, and warnings leave the status at 0', async () => {
  const repo = await allUsers({ ...misfiled, README: '' });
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
    mustRun('sh', ['-c', /"(git fetch .*?)"/.exec(stderr)[1]], { cwd: clone.dir });
    expect(clone.json('check')).toMatchObject({ status: 0, skipped: [{ rule: 'unknown-account' }] });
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
    expect(stdout).toContain(`checked ${NOTES} at ${commit.slice(0, 7)} (HEAD)`);
    expect(stdout).toContain("uncommitted edits to 1 file were not checked: 'ab/new'");
    expect(clone.idguard('check', '--rev', NOTES).status).toBe(0);
  });

  test('a HEAD that is behind is checked, with a word on the newer commit', async () => {
    const server = await allUsers(john);
    const clone = server.checkOut();
    await server.set(NOTES, misfiled, server.tip());
    clone.git('fetch', '--quiet', 'origin', NOTES);
    expect(clone.json('check')).toMatchObject({
      status: 0,
      notices: [expect.stringMatching(/^FETCH_HEAD .* that HEAD lacks/)],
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
  [['check', '--rev', 'nope'], "'nope' names no commit"],
  [['check', '--since=--output=x'], 'names no commit'],
  [['check', '--rev', `${NOTES}^{tree}`], 'is a tree and not a commit'],
  [['check', '--mode', 'other'], 'Allowed choices'],
  [['lookup'], 'either a name or key, or --account'],
  [['lookup', '--account', '1x'], 'Expected an account number'],
  [['remove'], 'either keys or --account'],
  [['frobnicate'], 'unknown command'],
])('%j cannot run', async ([args, message]) => {
  expect((await allUsers(john)).idguard(...args)).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});
