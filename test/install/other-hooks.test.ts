// The installer changes nobody's access, and switches off no hook.
import {
  appendFileSync,
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { asWritten, CONFIG, NOTES, ZERO } from '../support/notes.js';
import { allUsers } from '../support/repo.js';
import { john } from '../support/rules.js';
import {
  commandsIn,
  idguard,
  mustRun,
  PROGRAM,
  ROOT,
  run,
  snapshot,
  temporaryDir,
  writeFile,
  writeScript,
} from '../support/run.js';
import { gerritSite } from '../support/site.js';
import { testFirstOf } from '../support/tables.js';

const isGuarded = (repo) => repo.push('.', `:${NOTES}`).findings.includes('error ref-deleted');
const addLine = (path, line) =>
  writeFile(
    path,
    readFileSync(path, 'utf8').replace('\n', () => `\n${line}\n`),
    0o755,
  );

describe('a hook that was there', () => {
  testFirstOf(['pre-receive', 'update'])('%s stays as it is, and the printed line adds idguard to it', async (kind) => {
    const server = await allUsers(john);
    const hook = join(server.dir, 'hooks', kind);
    writeScript(hook, 'echo "$0 $*" >seen; cat >>seen; [ ! -e veto ]');
    const original = readFileSync(hook);
    const seen = () => {
      expect(server.push('.', `${NOTES}:refs/heads/a`, `${NOTES}:refs/heads/b`).accepted).toBe(true);
      for (const name of ['a', 'b']) server.git('update-ref', '-d', `refs/heads/${name}`);
      return readFileSync(join(server.dir, 'seen'), 'utf8');
    };
    const before = seen();
    const { status, stdout } = server.idguard('install', '--hook', kind);
    expect(status).toBe(1);
    expect(readFileSync(hook)).toEqual(original);
    expect(server.idguard('status').status).toBe(1);

    addLine(hook, commandsIn(stdout).at(-1));
    expect(seen()).toEqual(before);
    expect(isGuarded(server)).toBe(true);
    expect(server.idguard('status').status).toBe(0);
    expect(server.json('install')).toMatchObject({ status: 0, actions: [] });
    expect(server.idguard('uninstall')).toMatchObject({
      status: 2,
      said: expect.stringContaining('Delete that line first'),
    });
    appendFileSync(join(server.dir, 'veto'), '');
    expect(server.push('.', `${NOTES}:refs/heads/a`).accepted).toBe(false);

    writeFile(hook, original, 0o755);
    expect(server.idguard('uninstall').status).toBe(0);
    expect(mustRun('ls', [join(server.dir, 'hooks')])).toBe(kind);
  });

  test('one script that serves several hooks through links goes on serving them all', { tags: ['slow'] }, async () => {
    const site = await gerritSite({ notes: john });
    const hooks = join(site.dir, 'hooks');
    writeScript(join(hooks, 'ref-update'), 'echo "ran as $(basename "$0")"');
    for (const name of ['commit-received', 'patchset-created']) symlinkSync('ref-update', join(hooks, name));
    const { byHand } = JSON.parse(site.idguard('install', '--format=json').stdout);
    expect(byHand.map(({ kind }) => kind)).toEqual(['ref-update', 'commit-received']);
    for (const { line } of byHand) addLine(join(hooks, 'ref-update'), line);

    expect(site.idguard('status').status).toBe(0);
    expect(site.fire('patchset-created', { project: 'All-Projects', branch: CONFIG })).toMatchObject({
      status: 0,
      output: 'ran as patchset-created\n',
    });
    expect(site.commitReceived(NOTES, site.users.tip()).output).toBe('ran as commit-received\n');
    expect(site.refUpdate(NOTES, ZERO).findings).toEqual(['error ref-deleted']);
  });
});

test('a hooks directory that two repositories share stays until both are uninstalled', { tags: ['slow'] }, async () => {
  const [first, second] = [await allUsers(john), await allUsers(john)];
  rmSync(join(second.dir, 'hooks'), { recursive: true });
  symlinkSync(join(first.dir, 'hooks'), join(second.dir, 'hooks'));
  for (const repo of [first, second]) repo.install();
  expect(first.json('uninstall').warnings).toEqual([expect.stringContaining(second.dir)]);
  expect(isGuarded(second)).toBe(true);
  second.idguard('uninstall');
  expect(mustRun('ls', [join(first.dir, 'hooks')])).toBe('');
});

test('install, status and the hook agree on the mode, also through a symbolic link', { tags: ['slow'] }, async () => {
  const site = await gerritSite({ notes: john, config: '' });
  const elsewhere = join(temporaryDir(), 'data');
  renameSync(join(site.dir, 'git'), elsewhere);
  symlinkSync(elsewhere, join(site.dir, 'git'));
  expect(site.users.json('install').audits[0].report.mode).toBe('case-sensitive');
  const realPath = join(elsewhere, 'All-Users.git');
  expect(idguard(['status', realPath])).toMatchObject({
    status: 0,
    said: expect.stringContaining('idguard.mode: case-sensitive'),
  });
  const commit = await site.users.commit({ ...john, ...asWritten('username:Jane', 2) }, site.users.tip());
  expect(site.users.push(realPath, `${commit}:${NOTES}`).accepted).toBe(true);

  expect(site.users.idguard('install', '--mode', 'migration')).toMatchObject({
    status: 2,
    said: expect.stringContaining('says that the site is case-sensitive'),
  });
});

test('an uninstall that stopped halfway is finished by a second', async () => {
  const server = await allUsers(john);
  const before = snapshot(server.dir);
  server.install();
  rmSync(join(server.dir, 'hooks/pre-receive'));
  expect(server.idguard('uninstall').status).toBe(0);
  expect(snapshot(server.dir)).toEqual(before);
});

describe('what release 0.1.0 installed', () => {
  async function installedBefore() {
    const server = await allUsers(john);
    const hooks = join(server.dir, 'hooks');
    writeScript(join(hooks, 'pre-receive.before-idguard'), 'echo "called as $(basename "$0")"');
    mkdirSync(`${hooks}.idguard`);
    symlinkSync('../hooks/pre-receive.before-idguard', `${hooks}.idguard/pre-receive`);
    cpSync(dirname(PROGRAM), join(hooks, 'idguard.d'), { recursive: true, filter: (path) => !path.endsWith('types') });
    const values = {
      version: '0.1.0',
      kind: 'pre-receive',
      node: process.execPath,
      previous: '../hooks.idguard/pre-receive',
    };
    const launcher = readFileSync(join(ROOT, 'test/support/launcher-0.1.0.sh'), 'utf8');
    writeFile(
      join(hooks, 'pre-receive'),
      launcher.replace(/^(\w+)=''$/gm, (line, name) => (values[name] ? `${name}=${values[name]}` : line)),
      0o755,
    );
    return { server, hooks };
  }
  const expectBothRun = (server) =>
    expect(server.push('.', `:${NOTES}`)).toMatchObject({
      findings: ['error ref-deleted'],
      said: expect.stringContaining('called as pre-receive\n'),
    });

  function expectUninstalled(server, hooks) {
    expect(server.idguard('uninstall').status).toBe(0);
    expect(mustRun('ls', [hooks])).toBe('pre-receive');
    expect(existsSync(`${hooks}.idguard`)).toBe(false);
    expect(server.preReceive('').stdout).toBe('called as pre-receive\n');
  }

  test('works with this program, and uninstall puts the moved hook back', async () => {
    const { server, hooks } = await installedBefore();
    expectBothRun(server);
    expect(server.json('status')).toMatchObject({
      status: 0,
      notices: [expect.stringContaining('another version')],
    });
    expectUninstalled(server, hooks);
  });

  test('install puts the moved hook back once, and says which line to add', async () => {
    const { server, hooks } = await installedBefore();
    const hook = join(hooks, 'pre-receive');
    const original = readFileSync(`${hook}.before-idguard`);
    const before = snapshot(server.dir);
    const { byHand } = server.json('install', '--dry-run');
    expect(snapshot(server.dir)).toEqual(before);

    const { status, stdout } = server.idguard('install');
    expect(status).toBe(1);
    expect(commandsIn(stdout)).toContain(byHand[0].line);
    expect(readFileSync(hook)).toEqual(original);
    expect(mustRun('ls', [hooks])).toBe('idguard.d\npre-receive');
    expect(existsSync(`${hooks}.idguard`)).toBe(false);
    expect(server.json('install')).toMatchObject({ status: 1, actions: [], byHand });
    expect(server.idguard('status').status).toBe(1);

    addLine(hook, byHand[0].line);
    expect(server.json('status')).toMatchObject({ status: 0, notices: [] });
    expect(isGuarded(server)).toBe(true);
    expect(server.preReceive('').stdout).toBe('called as pre-receive\n');
    writeFile(hook, original, 0o755);
    expectUninstalled(server, hooks);
  });

  test('the moved hook does not replace a hook that has taken its place', async () => {
    const { server, hooks } = await installedBefore();
    writeScript(join(hooks, 'pre-receive'), 'echo newer');
    expect(server.idguard('install').status).toBe(1);
    expect(server.json('uninstall').warnings).toEqual([expect.stringContaining('was not restored')]);
    expect(mustRun('ls', [hooks])).toBe('pre-receive\npre-receive.before-idguard');
    expect(server.preReceive('').stdout).toBe('newer\n');
  });
});

describe.runIf(process.getuid() === 0)('run by root', () => {
  const NOBODY = { uid: 65534, gid: 65534 };
  async function serverOfNobody() {
    const server = await allUsers(john);
    const copy = temporaryDir();
    cpSync(join(ROOT, 'dist'), copy, { recursive: true });
    mustRun('chown', ['-R', '65534:65534', server.dir]);
    mustRun('chmod', ['-R', 'o-rwx', server.dir]);
    const asOwner = (program, ...args) =>
      run(program, args, { ...NOBODY, cwd: server.dir, env: { HOME: '/nonexistent' } });
    return { server, asOwner, program: join(copy, 'idguard.cjs') };
  }

  test('the config keeps its owner and mode, and the owner can uninstall', { tags: ['slow'] }, async () => {
    const { server, asOwner, program } = await serverOfNobody();
    server.install('--mode', 'case-sensitive');
    expect(statSync(join(server.dir, 'config'))).toMatchObject({ ...NOBODY, mode: 0o100640 });
    chmodSync(join(server.dir, 'hooks/pre-receive'), 0o750);
    appendFileSync(join(server.dir, 'hooks/pre-receive'), '# outdated\n');
    server.install();
    expect(statSync(join(server.dir, 'hooks/pre-receive'))).toMatchObject({ ...NOBODY, mode: 0o100750 });
    expect(asOwner(process.execPath, program, 'uninstall', server.dir).status).toBe(0);
    expect(mustRun('ls', [join(server.dir, 'hooks')])).toBe('');
  });

  test("root's own core.hooksPath plays no part, and root's check leaves no index", { tags: ['slow'] }, async () => {
    const { server, asOwner } = await serverOfNobody();
    expect(server.idguard('check').status).toBe(0);
    expect(existsSync(join(server.dir, 'idguard'))).toBe(false);
    const config = join(temporaryDir(), 'gitconfig');
    writeFile(config, `[core]\n\thooksPath = ${temporaryDir()}\n`);
    expect(idguard(['install', server.dir], { env: { GIT_CONFIG_GLOBAL: config } }).status).toBe(0);
    expect(asOwner('git', 'push', '.', `:${NOTES}`).stderr).toContain('ref-deleted');
  });

  test('a repository that its reader cannot write to is still checked', async () => {
    const { server, asOwner, program } = await serverOfNobody();
    mustRun('chmod', ['-R', 'a-w', server.dir]);
    expect(asOwner(process.execPath, program, 'lookup', 'johndoe').status).toBe(0);
  });
});
