import { appendFileSync, chmodSync, cpSync, existsSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { NOTES, ZERO } from '../support/notes.js';
import { allUsers, guarded } from '../support/repo.js';
import { jane, john, misfiled } from '../support/rules.js';
import {
  idguard,
  mustRun,
  NO_PROGRAMS,
  PROGRAM,
  ROOT,
  replaceNode,
  run,
  saved,
  snapshot,
  temporaryDir,
} from '../support/run.js';
import { testFirstOf } from '../support/tables.js';

const deletion = (repo) => `${repo.tip()} ${ZERO} ${NOTES}\n`;

test('the update hook, which an upgrade keeps', { tags: ['slow'] }, async () => {
  const { server, pushChange, client, base } = await guarded(john, { installArgs: ['--hook', 'update'] });
  expect(server.json('install').hooks).toMatchObject([{ kind: 'update' }]);
  expect(await pushChange(misfiled)).toMatchObject({ accepted: false, findings: ['error note-id-mismatch'] });
  expect((await pushChange(jane)).accepted).toBe(true);
  expect(client.push(server.dir, `${base}:refs/heads/main`)).toMatchObject({ accepted: true, said: '' });
});

test('a clone gets pre-push, and hears of a fault before the server does', { tags: ['slow'] }, async () => {
  const server = await allUsers(john);
  const clone = server.checkOut();
  expect(clone.install()).toContain('pre-push');
  clone.edit(misfiled);
  expect(clone.push('origin', `HEAD:${NOTES}`)).toMatchObject({
    accepted: false,
    said: '',
    findings: ['error note-id-mismatch'],
  });
  expect(clone.push('origin', 'HEAD:refs/heads/scratch').accepted).toBe(true);
  clone.idguard('fix', '--amend', '--mode', 'case-insensitive');
  expect(clone.push('origin', `HEAD:${NOTES}`).accepted).toBe(true);

  await server.set(NOTES, jane, server.tip());
  expect(clone.push('origin', `+HEAD:${NOTES}`)).toMatchObject({
    accepted: false,
    output: expect.stringContaining('Fetch that ref'),
  });
});

testFirstOf(['my hooks', 'absolute'])('core.hooksPath is honoured (%s)', async (path) => {
  const server = await allUsers(john, join(temporaryDir(), "it's all users.git"));
  server.git('config', 'core.hooksPath', path === 'absolute' ? join(temporaryDir(), 'shared $hooks') : path);
  server.install();
  expect(existsSync(join(server.dir, 'hooks/pre-receive'))).toBe(false);
  expect(server.push('.', `:${NOTES}`).findings).toEqual(['error ref-deleted']);
});

test('a dry run and a second install change nothing, and uninstall leaves nothing', async () => {
  const server = await allUsers(john);
  rmSync(join(server.dir, 'hooks'), { recursive: true });
  const bare = snapshot(server.dir);
  expect(server.install('--dry-run', '--mode', 'migration')).toContain('Steps that would be taken');
  expect(snapshot(server.dir)).toEqual(bare);

  server.install();
  const installed = snapshot(server.dir);
  expect(server.install()).toContain('already installed');
  server.idguard('uninstall', '--dry-run');
  expect(snapshot(server.dir)).toEqual(installed);
  server.idguard('uninstall');
  expect(snapshot(server.dir)).toEqual(bare);
});

test('--mode is kept for the hook', async () => {
  const { pushChange } = await guarded(john, { installArgs: ['--mode', 'case-sensitive'] });
  expect((await pushChange(misfiled)).accepted).toBe(true);
});

test('verdicts hold while upgrades are installed', { tags: ['slow'] }, async () => {
  const { server, base, root } = await guarded(john, { installArgs: [] });
  const other = join(root, 'other');
  cpSync(join(ROOT, 'dist'), other, { recursive: true });
  for (const file of ['idguard.cjs', 'hook.cjs']) appendFileSync(join(other, file), '\n// another build\n');
  symlinkSync(process.execPath, join(other, 'node'));
  const [good, bad] = [await server.commit({ ...john, ...jane }, base), await server.commit(misfiled, base)];

  let isUpgrading = true;
  const upgrades = (async () => {
    for (const program of [join(other, 'idguard.cjs'), PROGRAM, join(other, 'idguard.cjs'), PROGRAM]) {
      appendFileSync(join(server.dir, 'hooks/pre-receive'), '# outdated\n');
      const { stdout } = await execa(process.execPath, [program, 'install', server.dir, '--format=json']);
      expect(JSON.parse(stdout).actions.join()).toMatch(/hook\.cache.*hook\.cjs.*idguard\.cjs.*pre-receive$/);
    }
  })().finally(() => {
    isUpgrading = false;
  });
  const verdict = async (commit) =>
    (await execa('hooks/pre-receive', { cwd: server.dir, input: `${base} ${commit} ${NOTES}\n`, reject: false }))
      .exitCode;
  while (isUpgrading) expect(await Promise.all([verdict(good), verdict(bad)])).toEqual([0, 1]);
  await upgrades;
});

test('a hook can be started from the moment that it has its name', async () => {
  const server = await allUsers(john);
  const hook = join(server.dir, 'hooks/pre-receive');
  // Linux refuses to start a file that is open for writing, and Gerrit accepts a push if its hook does not start.
  const spy = saved(
    `const fs = require('node:fs');
    const { renameSync } = fs;
    fs.renameSync = (from, to) => {
      renameSync(from, to);
      if (to !== ${JSON.stringify(hook)}) return;
      const { status, error } = require('node:child_process').spawnSync(to, { input: '' });
      console.log('started:', error?.code ?? status);
    };`,
    'spy.cjs',
  );
  expect(mustRun(process.execPath, ['--require', spy, PROGRAM, 'install', server.dir])).toContain('started: 0');
});

test("a server's bare PATH and odd environment", async () => {
  const { server } = await guarded(john, { installArgs: [] });
  const env = { ...NO_PROGRAMS, NODE_OPTIONS: '--require /nonexistent' };
  expect(server.preReceive(deletion(server), env).status).toBe(1);
  expect(server.preReceive(`${ZERO} ${server.tip()} refs/heads/main\n`, env)).toMatchObject({ status: 0, output: '' });
});

test.runIf(process.getuid() === 0)('as another user than the installer', { tags: ['slow'] }, async () => {
  const root = temporaryDir();
  const server = await allUsers(john, join(root, 'All-Users.git'));
  const [good, bad] = [
    await server.commit({ ...john, ...jane }, server.tip()),
    await server.commit(misfiled, server.tip()),
  ];
  const node = join(root, 'node');
  cpSync(process.execPath, node);
  mustRun('chown', ['-R', '65534:65534', server.dir]);
  const output = mustRun('sh', ['-c', 'umask 077; exec "$@"', 'sh', node, PROGRAM, 'install', server.dir]);
  expect(output).not.toContain('Warning:');
  expect(statSync(join(server.dir, 'idguard/index')).uid).toBe(65534);
  expect(idguard(['-C', server.dir, 'remove', 'username:johndoe', '--dry-run']).status).toBe(1);
  expect(idguard(['-C', server.dir, 'rename', 'johndoe', 'jd']).said).toContain('Run the command as that user');

  const push = (commit) =>
    run('git', ['push', '.', `${commit}:${NOTES}`], { cwd: server.dir, uid: 65534, gid: 65534, env: { HOME: root } });
  expect(push(bad).stderr).toContain('note-id-mismatch');
  expect(push(good).status).toBe(0);
});

test('when Node or the program has gone, only guarded refs are rejected', async () => {
  const { server } = await guarded(john, { installArgs: [] });
  const otherRef = `${ZERO} ${server.tip()} refs/heads/main\n`;
  replaceNode(join(server.dir, 'hooks/pre-receive'), '/gone/node');
  expect(server.preReceive(deletion(server)).status).toBe(1);
  expect(server.preReceive(deletion(server), NO_PROGRAMS)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('Node is no longer where it was'),
  });
  expect(server.preReceive(otherRef, NO_PROGRAMS).status).toBe(0);

  rmSync(join(server.dir, 'hooks/idguard.d'), { recursive: true });
  expect(server.preReceive(deletion(server))).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('is missing'),
  });
  expect(server.preReceive(otherRef).status).toBe(0);
});

test('status tells whether the hook really runs, and each setting with its source', async () => {
  const server = await allUsers(john);
  const hook = join(server.dir, 'hooks/pre-receive');
  expect(server.json('status')).toMatchObject({ status: 1, hooks: [{ installedVersion: null, runs: false }] });

  server.install();
  server.configure({ enforce: 'false' });
  const version = idguard(['--version']).stdout.trim();
  expect(server.json('status')).toMatchObject({
    status: 1,
    warnings: [expect.stringContaining('idguard.enforce is false')],
    hooks: [{ kind: 'pre-receive', installedVersion: version, runs: true }],
    repositories: [
      {
        hasIndex: true,
        settings: { 'idguard.enforce': { value: false, source: 'git config' }, 'idguard.mode': { source: 'default' } },
      },
    ],
  });

  chmodSync(hook, 0o644);
  expect(server.idguard('status')).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('does not work: it is not executable'),
  });
  server.install();
  rmSync(join(server.dir, 'hooks/idguard.d/idguard.cjs'));
  expect(server.idguard('status')).toMatchObject({ status: 1, said: expect.stringContaining('is missing') });
});

test('the probe of status is no way round the hook', async () => {
  const { server, base } = await guarded(john, { installArgs: [] });
  expect(server.preReceive(`${base} ${base} ${NOTES}\n`, { IDGUARD_PROBE: '1' }).status).toBe(2);
});

test('a hook can be called by hand, with options before it', async () => {
  const repo = await allUsers(john);
  const input = `${repo.tip()} ${await repo.commit(misfiled, repo.tip())} ${NOTES}\n`;
  const status = (...args) => idguard(args, { input, cwd: repo.dir }).status;
  expect(status('hook', 'pre-receive')).toBe(1);
  expect(status('-C', repo.dir, '--mode', 'migration', 'hook', 'pre-receive')).toBe(0);
  expect(status('hook', 'pre-receive', '--mode', 'migration')).toBe(2);
});

test('pre-push knows a clone whose git directory lies apart', { tags: ['slow'] }, async () => {
  const server = await allUsers(john);
  const clone = server.checkOut();
  clone.git('fetch', '--quiet', 'origin', 'refs/users/01/1:refs/users/01/1');
  clone.git('init', '--quiet', `--separate-git-dir=${temporaryDir()}/apart`);
  clone.install();
  clone.edit(jane);
  expect(clone.push('origin', `HEAD:${NOTES}`)).toMatchObject({
    accepted: true,
    output: expect.stringContaining('Not checked by idguard: unknown-account'),
  });
});
