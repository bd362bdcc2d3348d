import { cpSync, existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { asWritten, NOTES, note, users, ZERO } from '../support/notes.js';
import { allUsers } from '../support/repo.js';
import {
  findingsIn,
  gitWrapper,
  idguard,
  mustRun,
  PROGRAM,
  ROOT,
  run,
  temporaryDir,
  writeFile,
} from '../support/run.js';

const faulty = { ...note('username:johndoe', 1), ...asWritten('username:Jane', 2) };
// The npm that runs these tests passes on settings that would tie the inner one to this checkout.
const env = {
  npm_config_prefer_offline: 'true',
  npm_config_local_prefix: undefined,
  NODE_EXTRA_CA_CERTS: process.env.CA_CERTS_FOR_NPM || undefined,
};

function freshCheckout() {
  const dir = join(temporaryDir(), 'id guard');
  cpSync(ROOT, dir, {
    recursive: true,
    filter: (path) => !/^\/(\.git|node_modules|dist)$/.test(path.slice(ROOT.length)),
  });
  return dir;
}

function installPackage(source) {
  const dir = temporaryDir();
  writeFile(join(dir, 'package.json'), '{ "type": "module" }');
  mustRun('npm', ['install', source], { cwd: dir, env });
  return dir;
}

async function expectWorkingProgram(dir, command = 'node_modules/.bin/idguard') {
  const bin = join(dir, command);
  const server = await allUsers(faulty);
  expect(findingsIn(run(bin, ['check', server.dir]).stdout)).toEqual(['error note-id-mismatch']);
  mustRun(bin, ['install', server.dir, '--mode', 'case-insensitive']);
  rmSync(dir, { recursive: true });
  expect(server.push('.', `:${NOTES}`).findings).toEqual(['error ref-deleted']);
}

test('install.sh sets up a fresh checkout, shows the demo, and leaves a hook that outlives it', {
  tags: 'slow',
}, async () => {
  const checkout = freshCheckout();
  const demo = mustRun(join(checkout, 'install.sh'), ['--demo'], { env });
  expect(demo.match(/^=> .*/gm)).toEqual(['=> rejected', '=> rejected', '=> accepted', '=> rejected']);
  expect(findingsIn(demo)).toEqual(
    expect.arrayContaining(['error duplicate-username', 'error note-id-mismatch', 'error duplicate-service-user']),
  );

  expect(demo).toMatch(/^'BuildBot' cannot log in.*^\? merge 1000077 --into 1000042$.*^'BuildBot' logs in/ms);

  // The rejection that the README shows is real.
  const normalized = (text) => text.replace(/ +$/gm, '').replace(/\b[0-9a-f]{7}\b/g, 'COMMIT');
  const [shown] = /(^remote:.*\n)+/m.exec(readFileSync(join(ROOT, 'README.md'), 'utf8'));
  expect(normalized(demo)).toContain(normalized(shown));

  const server = await allUsers(faulty);
  expect(
    run(join(checkout, 'install.sh'), ['All-Users.git', '--mode', 'case-insensitive'], { cwd: join(server.dir, '..') }),
  ).toMatchObject({
    status: 0,
    stderr: '',
  });
  expect(run(join(checkout, 'install.sh'), []).status).toBe(2);
  rmSync(checkout, { recursive: true });
  expect(server.push('.', `:${NOTES}`).findings).toEqual(['error ref-deleted']);
});

test('from npm pack: the program, and the typed API', { tags: 'slow' }, async () => {
  const checkout = freshCheckout();
  mustRun('npm', ['ci', '--ignore-scripts'], { cwd: checkout, env });
  const tarball = mustRun('npm', ['pack', '--silent'], { cwd: checkout, env }).split('\n').at(-1);
  const dir = installPackage(join(checkout, tarball));

  const server = await allUsers(faulty);
  writeFile(
    join(dir, 'use.ts'),
    `import { CannotRun, checkRefUpdate, checkRepository, type Report } from 'gerrit-idguard';
    const dir = ${JSON.stringify(server.dir)};
    const reports: Report[] = [
      await checkRepository(dir),
      await checkRepository(dir, { mode: 'migration' }),
      await checkRefUpdate(dir, { ref: '${NOTES}', oldOid: '${server.tip()}', newOid: '${ZERO}' }),
    ];
    // @ts-expect-error
    const refused = await checkRepository(dir, { mode: 'loose' }).catch((error) => error instanceof CannotRun);
    console.log(JSON.stringify([...reports.map((report) => report.findings.map(({ rule }) => rule)), refused]));`,
  );
  mustRun(join(ROOT, 'node_modules/.bin/tsc'), ['--strict', '--module', 'nodenext', '--target', 'es2022', 'use.ts'], {
    cwd: dir,
  });
  expect(JSON.parse(mustRun(process.execPath, ['use.js'], { cwd: dir }))).toEqual([
    ['note-id-mismatch'],
    [],
    ['ref-deleted'],
    true,
  ]);
  await expectWorkingProgram(dir);
});

test('from a git URL, into a project and globally', { tags: 'slow' }, async () => {
  const checkout = join(temporaryDir(), 'idguard');
  mkdirSync(checkout);
  cpSync(freshCheckout(), checkout, { recursive: true });
  mustRun('sh', ['-c', 'git init --quiet && git add --all && git commit --quiet --message=Release'], { cwd: checkout });
  await expectWorkingProgram(installPackage(`git+file://${checkout}`));

  const prefix = temporaryDir();
  mustRun('npm', ['install', '--global', '--prefix', prefix, `git+file://${checkout}`], { cwd: prefix, env });
  await expectWorkingProgram(prefix, 'bin/idguard');
});

test('--version', () => {
  expect(idguard(['--version']).stdout.trim()).toBe(
    JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).version,
  );
});

describe.runIf(process.platform === 'linux' && existsSync('/usr/bin/script'))('on a terminal', () => {
  const onTerminal = (dir, more) =>
    run('script', ['-qec', `'${process.execPath}' '${PROGRAM}' check '${dir}'`, '/dev/null'], {
      env: { TERM: 'xterm', CI: undefined, ...more },
    }).stdout;
  const hasColour = (text) => text.includes('\x1b[3');

  test('colour, unless NO_COLOR is set or the output is piped', async () => {
    const { dir } = await allUsers(faulty);
    expect(hasColour(onTerminal(dir, {}))).toBe(true);
    expect(hasColour(onTerminal(dir, { NO_COLOR: '1' }))).toBe(false);
    expect(idguard(['check', dir], { env: { CI: 'true', TERM: 'xterm' } }).output).not.toContain('\x1b');
  });

  test('progress for long work, and never in a pipe', { tags: 'slow' }, async () => {
    const { dir } = await allUsers(users(3));
    const slow = gitWrapper(temporaryDir(), 'case "$*" in *cat-file*) sleep 2 ;; esac');
    const shown = onTerminal(dir, { ...slow, NO_COLOR: '1' });
    expect(shown).toContain('reading');
    expect(hasColour(shown)).toBe(false);
    expect(idguard(['check', dir], { env: slow }).stderr).toBe('');
  });
});
