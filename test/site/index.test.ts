import {
  chmodSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { asWritten, fanOut, many, NOTES, note, PASSWORD, users } from '../support/notes.js';
import { allUsers, guarded } from '../support/repo.js';
import { findingsIn, gitWrapper, snapshot, temporaryDir } from '../support/run.js';
import { gerritSite } from '../support/site.js';

const files = { ...users(50), ...note('username:johndoe', 1, { email: 'jo@example.com', password: PASSWORD }) };
const clashing = asWritten('username:JohnDoe', 2, { email: 'jo@example.com' });
const CLASHES = ['error duplicate-username', 'error duplicate-email'];
// A real install, since that makes the index.
const caseSensitive = { settings: { mode: 'case-sensitive' }, installArgs: [] };
const indexOf = (repo) => join(repo.dir, 'idguard/index');

function rewrite(path, change) {
  const bytes = readFileSync(path);
  change(bytes);
  writeFileSync(path, bytes);
}

test.for([
  ['warm', () => {}],
  ['missing', (path) => rmSync(path)],
  ['empty', (path) => truncateSync(path, 0)],
  ['truncated', (path) => truncateSync(path, statSync(path).size - 8)],
  ['damaged in its header', (path) => rewrite(path, (bytes) => bytes.fill(0, 100, 40_000))],
  ['damaged in its records', (path) => rewrite(path, (bytes) => bytes.fill(0, bytes.length - 103 * 8))],
  ['from another version', (path) => rewrite(path, (bytes) => bytes.write('idguard index 9'))],
  [
    'unwritable',
    (path) => {
      rmSync(join(path, '..'), { recursive: true });
      writeFileSync(join(path, '..'), 'a file where the directory belongs');
    },
  ],
])('the verdicts with an index that is %s', { tags: ['slow'] }, async ([, spoil]) => {
  const { server, pushChange } = await guarded(files, caseSensitive);
  spoil(indexOf(server));
  expect((await pushChange(clashing)).findings).toEqual(CLASHES);
  expect(await pushChange(asWritten('username:Jane', 2, { email: 'jane@example.com' }))).toMatchObject({
    accepted: true,
    said: '',
  });
});

test.for([
  ['a little', 1, false],
  ['much', 1100, true],
])('an index that is %s stale', { tags: ['slow'] }, async ([, added, isRewritten]) => {
  const { server, client, base, push } = await guarded({ ...users(50), ...note('username:gone', 1) }, caseSensitive);
  const before = readFileSync(indexOf(server));
  const now = { ...files, ...many(added, (index) => note(`gerrit:later${index}`, 1)) };
  const tip = await server.set(NOTES, now, base);
  client.git('fetch', '--quiet', server.dir, NOTES);
  for (let run = 0; run < 2; run++) {
    const { findings } = push(await client.commit({ ...now, ...clashing, ...asWritten('gerrit:User7', 1) }, tip));
    expect(findings).toEqual(['error duplicate-username', ...CLASHES]);
  }
  expect(!readFileSync(indexOf(server)).equals(before)).toBe(isRewritten);
  expect(push(await client.commit({ ...now, ...asWritten('username:Gone', 2) }, tip)).accepted).toBe(true);
});

test('an index of a commit that was rewritten and pruned', { tags: ['slow'] }, async () => {
  const { server, client, base, push } = await guarded(note('username:gone', 1), caseSensitive);
  const tip = await server.set(NOTES, files);
  server.git('gc', '--quiet', '--prune=now');
  expect(server.tip(`${base}^{tree}`)).toBeUndefined();
  client.git('fetch', '--quiet', server.dir, NOTES);
  expect(push(await client.commit({ ...files, ...clashing }, tip)).findings).toEqual(CLASHES);
});

test('twenty hooks at once, with no index', { tags: 'slow' }, async () => {
  const { server, base } = await guarded(files, caseSensitive);
  rmSync(join(server.dir, 'idguard'), { recursive: true });
  const commits = [
    await server.commit({ ...files, ...clashing }, base),
    await server.commit({ ...files, ...note('gerrit:x', 2) }, base),
  ];
  const hooks = Array.from({ length: 20 }, (_, index) =>
    execa('hooks/pre-receive', { cwd: server.dir, input: `${base} ${commits[index % 2]} ${NOTES}\n`, reject: false }),
  );
  const verdicts = (await Promise.all(hooks)).map(({ exitCode, stderr }) => [exitCode, findingsIn(stderr)]);
  expect(verdicts).toEqual(hooks.map((_, index) => (index % 2 ? [0, []] : [1, CLASHES])));
  expect(readdirSync(join(server.dir, 'idguard'))).toEqual(['index']);
  expect(server.json('status').repositories[0].hasIndex).toBe(true);
});

test('nothing of a rejected push stays in it, and it holds no password', async () => {
  const { server, pushChange } = await guarded(files, caseSensitive);
  const size = statSync(indexOf(server)).size;
  rmSync(indexOf(server));
  expect((await pushChange({ ...clashing, ...asWritten('username:Jane', 2) })).accepted).toBe(false);
  expect(statSync(indexOf(server)).size).toBe(size);
  for (const text of [PASSWORD.split(':')[3], 'secret', 'johndoe'])
    expect(readFileSync(indexOf(server), 'latin1')).not.toContain(text);
  expect((await pushChange(asWritten('username:JANE', 3))).accepted).toBe(true);
});

test.for([
  ['with private objects', 0o700, 0o644, 0o600],
  ['shared with a group', 0o2770, 0o660, 0o640],
  ['with a private config', 0o755, 0o600, 0o600],
  ['that all can read', 0o755, 0o644, 0o644],
])('the index is no more readable than a repository %s', async ([, objects, config, expected]) => {
  const server = await allUsers(files);
  chmodSync(join(server.dir, 'objects'), objects);
  chmodSync(join(server.dir, 'config'), config);
  server.install();
  expect(statSync(indexOf(server)).mode & 0o777).toBe(expected);
});

test('with a warm index a push reads only what it changes', async () => {
  const site = fanOut(users(600));
  const { server, base } = await guarded(site, { installArgs: [] });
  const dir = temporaryDir();
  const env = gitWrapper(
    dir,
    `case "$*" in *cat-file*) exec 3<&0; tee -a '${dir}/asked' <&3 | "$real" "$@"; exit ;; esac`,
  );
  const commit = await server.commit(
    { ...site, ...fanOut(note('username:new', 2, { email: 'new@example.com' })) },
    base,
  );
  expect(server.preReceive(`${base} ${commit} ${NOTES}\n`, env).status).toBe(0);
  expect(readFileSync(join(dir, 'asked'), 'utf8').split('\n').length).toBeLessThan(20);
});

test('a commit with too many new names to look up is checked by a scan', { tags: 'slow' }, async () => {
  const { server, base } = await guarded(files, caseSensitive);
  const added = {
    ...many(15_100, (index) => note(`gerrit:n${index}`, 1, { email: `n${index}@example.com` })),
    ...clashing,
  };
  const commands = Object.entries(added).map(([id, text]) => `M 100644 inline ${id}\ndata ${text.length}\n${text}\n`);
  const input = `commit refs/heads/big\ncommitter A <a@example.com> 1800000000 +0000\ndata 0\nfrom ${base}\n${commands.join('')}`;
  await execa('git', ['fast-import', '--quiet'], { cwd: server.dir, input });
  expect(findingsIn(server.preReceive(`${base} ${server.tip('big')} ${NOTES}\n`).stderr)).toEqual(CLASHES);
});

test('a command that scans keeps the index, unless it is a dry run', async () => {
  const repo = await allUsers(files);
  const before = snapshot(repo.dir);
  expect(repo.idguard('remove', 'gerrit:user1', '--dry-run').status).toBe(0);
  expect(snapshot(repo.dir)).toEqual(before);
  for (const args of [['check'], ['lookup', 'johndoe'], ['plan'], ['remove', 'gerrit:user1']]) {
    expect(repo.idguard(...args).status).toBe(0);
    expect(readdirSync(join(repo.dir, 'idguard'))).toEqual(['index']);
    rmSync(join(repo.dir, 'idguard'), { recursive: true });
  }
});

test("a first scan that outlasts Gerrit's time limit goes on, and a later push passes", { tags: 'slow' }, async () => {
  const site = await gerritSite({ notes: files, config: '[hooks]\n\tsyncHookTimeout = 1\n' });
  site.idguard('install');
  rmSync(indexOf(site.users));
  const gate = join(site.dir, 'gate');
  const env = gitWrapper(
    site.dir,
    `case $(ps -o args= -p $PPID) in *build-index*) until [ -e '${gate}' ]; do sleep 0.1; done ;; esac`,
  );
  const commit = await site.users.commit({ ...files, ...clashing }, site.users.tip());
  for (let attempt = 0; attempt < 2; attempt++) {
    expect(site.refUpdate(NOTES, commit, env)).toMatchObject({ status: 2, said: expect.stringContaining('Try again') });
  }
  writeFileSync(gate, '');
  await expect.poll(() => readdirSync(join(site.users.dir, 'idguard')), { timeout: 120_000 }).toEqual(['index']);
  expect(site.refUpdate(NOTES, commit, env).findings).toEqual(CLASHES);
});

test("a killed scan's lock holds up no push once it has expired", { tags: ['slow'] }, async () => {
  const site = await gerritSite({ notes: files, config: '' });
  site.idguard('install');
  rmSync(indexOf(site.users));
  const lock = join(site.users.dir, 'idguard/index.lock');
  mkdirSync(lock);
  utimesSync(lock, new Date(0), new Date(0));
  const commit = await site.users.commit({ ...files, ...clashing }, site.users.tip());
  expect(site.refUpdate(NOTES, commit).findings).toEqual(CLASHES);
  expect(readdirSync(join(site.users.dir, 'idguard'))).toEqual(['index']);
});
