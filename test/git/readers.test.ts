import { appendFileSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { asWritten, fanOut, NOTES, note, users } from '../support/notes.js';
import { allUsers } from '../support/repo.js';
import {
  gitWrapper,
  idguard,
  idguardJson,
  mustRun,
  NO_PROGRAMS,
  temporaryDir,
  withBothReaders,
  writeFile,
} from '../support/run.js';

test('both readers agree on an audit and a lookup, over packs with deltas and loose objects', {
  tags: ['slow'],
}, async () => {
  const files = { ...users(300), ...note('username:johndoe', 1), ...asWritten('username:JohnDoe', 9) };
  const repo = await allUsers(fanOut(users(300)));
  await repo.set(NOTES, fanOut(files), repo.tip());
  repo.git('gc', '--quiet', '--aggressive');
  await repo.set(NOTES, { ...fanOut(files), big: 'x'.repeat(600_000) }, repo.tip());
  expect(withBothReaders(['check', repo.dir])).toMatchObject({ errors: 4, warnings: 0 });
  expect(withBothReaders(['check', repo.dir, '--rev', `${repo.tip().slice(0, 10)}^~`])).toMatchObject({ errors: 0 });
  expect(withBothReaders(['-C', repo.dir, 'lookup', 'JOHNDOE']).found).toBe(true);
  expect(idguardJson(['status', repo.dir], { env: NO_PROGRAMS }).repositories[0].reader).toBe('isomorphic-git');
});

test('a large scan buffers only blobs, and finds the same with a git too old for that', { tags: 'slow' }, async () => {
  const files = { ...users(4000), ...asWritten('gerrit:JohnDoe', 1), ['f'.repeat(40)]: 'x'.repeat(3 * 2 ** 20) };
  const twoLevels = Object.entries(files).map(([id, text]) => [id.replace(/(..)(..)/, '$1/$2/'), text]);
  const repo = await allUsers(Object.fromEntries(twoLevels));
  const [logs, other] = [temporaryDir(), temporaryDir()];
  const logging = gitWrapper(logs, `case "$*" in *--buffer*) tee '${logs}/asked'$$ | "$real" "$@"; exit ;; esac`);
  const old = gitWrapper(
    other,
    'case "$*" in *version) exec echo git version 2.35.8 ;; *--batch-command*) exit 129 ;; esac',
  );
  const report = idguardJson(['check', repo.dir], { env: logging });
  expect(report.findings.map(({ rule }) => rule).sort()).toEqual(['invalid-note', 'note-id-mismatch']);
  expect(idguardJson(['check', repo.dir], { env: old })).toEqual(report);

  const asked = readdirSync(logs)
    .filter((name) => name.startsWith('asked'))
    .flatMap((name) => readFileSync(join(logs, name), 'utf8').match(/[0-9a-f]{40}/g) ?? []);
  const types = mustRun('git', ['cat-file', '--batch-check=%(objecttype)'], { cwd: repo.dir, input: asked.join('\n') });
  const canBuffer = repo.git('version').localeCompare('git version 2.36', 'en', { numeric: true }) >= 0;
  expect([...new Set(types.split('\n'))]).toEqual([canBuffer ? 'blob' : '']);
});

test.for([
  ['alternates', (repo) => writeFile(join(repo.dir, 'objects/info/alternates'), '/srv/shared/objects\n')],
  ['reftable', (repo) => appendFileSync(join(repo.dir, 'config'), '[extensions]\n\trefStorage = reftable\n')],
  ['SHA-256', (repo) => appendFileSync(join(repo.dir, 'config'), '[extensions]\n\tobjectFormat = sha256\n')],
  ['is missing', (repo) => rmSync(join(repo.dir, 'objects', repo.tip().slice(0, 2), repo.tip().slice(2)))],
])('without git, a clear refusal: %s', async ([cause, prepare]) => {
  const repo = await allUsers(users(1));
  prepare(repo);
  expect(idguard(['check', repo.dir], { env: NO_PROGRAMS })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(cause),
  });
});

test('without git, edits are refused', async () => {
  const { dir } = await allUsers(users(1));
  expect(idguard(['-C', dir, 'fix'], { env: NO_PROGRAMS })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('need the git program'),
  });
});

test('a reftable that git is too old for is named as the cause', async () => {
  const repo = await allUsers(users(1));
  repo.git('config', 'core.repositoryFormatVersion', '1');
  appendFileSync(join(repo.dir, 'config'), '[extensions]\n\trefStorage = reftable\n');
  const isOld = mustRun('git', ['version']).localeCompare('git version 2.45', 'en', { numeric: true }) < 0;
  expect(repo.idguard('check').said.includes('needs git 2.45')).toBe(isOld);
});
