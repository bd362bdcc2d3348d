/** @module-tag slow */

import {
  appendFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
} from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { CAN_MOUNT, NOBODY, runBehind, withoutNode } from '../support/namespace.js';
import { asWritten, CONFIG, NOTES, note, person, serviceUsers } from '../support/notes.js';
import { guarded, Repo } from '../support/repo.js';
import { jane, john, misfiled } from '../support/rules.js';
import {
  commandsIn,
  idguardJson,
  mustRun,
  NO_PROGRAMS,
  PROGRAM,
  run,
  saved,
  snapshot,
  temporaryDir,
  writeFile,
  writeScript,
} from '../support/run.js';
import { BY_HEADER, gerritSite } from '../support/site.js';

async function bundledSite(options = { notes: john }, ...args) {
  const site = await gerritSite(options);
  mkdirSync(join(site.dir, 'logs'));
  expect(site.idguard('install', '--bundle-node', ...args).status).toBe(0);
  const [node, command] = ['node', 'idguard'].map((name) => join(site.dir, 'hooks/idguard.d', name));
  return { ...site, node, command, json: (...words) => idguardJson([...words, '--gerrit-site', site.dir]) };
}

/** Makes a Node ask for the loader of another processor. It then fails as a Node for musl does on a glibc system. */
function changeLoader(node) {
  const bytes = readFileSync(node);
  const { 0: loader, index } = /\/[\w/]*ld-linux[\w.-]*/.exec(bytes.toString('latin1', 0, 4096));
  bytes.write('/lib/ld-musl-mips.so.1'.padEnd(loader.length, '\0'), index, 'latin1');
  writeFile(node, bytes, 0o755);
}

test('a site works under another path, with nothing on the PATH', async () => {
  const site = await bundledSite({ notes: john }, '--watch');
  const tip = site.users.tip();
  const [good, bad] = [await site.users.commit({ ...john, ...jane }, tip), await site.users.commit(misfiled, tip)];
  const moved = join(temporaryDir(), 'moved');
  renameSync(site.dir, moved);
  const gitDir = join(moved, 'git/All-Users.git');
  const push = (commit) =>
    run(
      join(moved, 'hooks/ref-update'),
      ['--project', 'All-Users', '--refname', NOTES, '--oldrev', tip, '--newrev', commit],
      {
        cwd: gitDir,
        env: { ...NO_PROGRAMS, GERRIT_SITE: moved, GIT_DIR: gitDir },
      },
    );
  expect(push(good)).toMatchObject({ status: 0, output: '' });
  const { status, output } = push(bad);
  expect(status).toBe(1);
  expect(commandsIn(output)).toContain('idguard fix --amend --mode case-insensitive');
  expect(readFileSync(join(moved, 'logs/idguard.log'), 'utf8')).toContain('note-id-mismatch');

  const command = join(moved, 'hooks/idguard.d/idguard');
  const { stdout } = run(command, ['status', '--gerrit-site', moved, '--format=json'], { env: NO_PROGRAMS });
  expect(JSON.parse(stdout)).toMatchObject({
    ok: true,
    bundledNodes: [{ command, version: process.version, problem: null }],
  });
});

test('printed commands name the bundled command, unless the PATH leads to it', async () => {
  const site = await bundledSite({ notes: asWritten('username:wen', 1), config: BY_HEADER });
  const advice = (program, PATH) =>
    commandsIn(run(program, ['lookup', 'wen'], { cwd: site.dir, env: { PATH } }).stdout);
  const bin = temporaryDir();
  symlinkSync(site.command, join(bin, 'idguard'));
  expect(advice(join(bin, 'idguard'), `${bin}:/usr/bin:/bin`)).toEqual([expect.stringMatching(/^idguard add /)]);
  const [command] = advice(site.command, '/usr/bin:/bin');
  expect(command).toContain(`'${site.command}' add gerrit:wen`);
  expect(mustRun('sh', ['-c', command], { env: { PATH: '/usr/bin:/bin' } })).toContain(
    "'wen' logs in to account 1 on the web",
  );
});

test('an upgrade keeps the bundle and repairs it, and uninstall removes it', async () => {
  const site = await bundledSite();
  expect(site.json('install')).toMatchObject({ status: 0, actions: [] });
  expect(run(site.command, ['install', '--gerrit-site', site.dir]).stdout).toContain('already installed');
  for (const file of [site.node, site.command]) {
    rmSync(file);
    expect(site.json('status')).toMatchObject({
      status: 1,
      bundledNodes: [{ problem: expect.stringContaining('missing') }],
    });
    expect(site.json('install').actions).toEqual([`write ${file}`]);
  }
  expect(run(site.command, ['uninstall', '--gerrit-site', site.dir]).status).toBe(0);
  expect(existsSync(join(site.dir, 'hooks'))).toBe(false);
  expect(site.json('install').bundledNodes).toEqual([]);
});

test('an installation of an earlier kind gets a bundle, and its log moves with the site', async () => {
  const site = await gerritSite({ notes: john });
  site.idguard('install', '--watch');
  const before = snapshot(site.dir);
  expect(site.idguard('install', '--bundle-node', '--dry-run').stdout).toContain('idguard.d/node');
  expect(snapshot(site.dir)).toEqual(before);
  site.idguard('install', '--bundle-node');
  expect(site.users.git('config', 'idguard.log')).toBe('../../logs/idguard.log');
});

test("the line for somebody else's hook works under another path", async () => {
  const { server, client, base } = await guarded(john, { installArgs: [] });
  const hook = join(server.dir, 'hooks/pre-receive');
  rmSync(hook);
  writeScript(hook, 'exit 0');
  writeScript(hook, server.json('install', '--bundle-node').byHand[0].line);
  const moved = new Repo(join(temporaryDir(), 'All-Users.git'));
  renameSync(server.dir, moved.dir);
  expect(moved.json('status').ok).toBe(true);
  expect(client.push(moved.dir, `${await client.commit({ ...john, ...misfiled }, base)}:${NOTES}`).findings).toEqual([
    'error note-id-mismatch',
  ]);
});

test('pushes get the right result while the bundled Node is replaced', async () => {
  const { server, base, root } = await guarded(john, { installArgs: ['--bundle-node'] });
  const otherNode = join(root, 'node');
  cpSync(process.execPath, otherNode);
  appendFileSync(otherNode, 'another build');
  const [good, bad] = [await server.commit({ ...john, ...jane }, base), await server.commit(misfiled, base)];
  let isUpgrading = true;
  const upgrades = (async () => {
    for (const node of [otherNode, process.execPath, otherNode])
      expect((await execa(node, [PROGRAM, 'install', server.dir])).stdout).toContain('write ');
  })().finally(() => {
    isUpgrading = false;
  });
  const statusOf = async (commit) =>
    (await execa('hooks/pre-receive', { cwd: server.dir, input: `${base} ${commit} ${NOTES}\n`, reject: false }))
      .exitCode;
  while (isUpgrading) expect(await Promise.all([statusOf(good), statusOf(bad)])).toEqual([0, 1]);
  await upgrades;
  expect(statSync(join(server.dir, 'hooks/idguard.d/node')).size).toBe(statSync(otherNode).size);
});

test("a Node that needs its package's libraries is refused, and nothing changes", async () => {
  const site = await gerritSite({ notes: john });
  const before = snapshot(site.dir);
  // Debian's and conda-forge's builds have this setting.
  const asDebian = saved(
    `Object.defineProperty(process, 'config', { value: { variables: { node_shared: true, node_shared_zlib: true } } });`,
    'debian.cjs',
  );
  const args = ['--require', asDebian, PROGRAM, 'install', '--bundle-node', '--gerrit-site', site.dir];
  expect(run(process.execPath, args)).toMatchObject({
    status: 2,
    said: expect.stringMatching(/libnode, zlib.*nodejs\.org/),
  });
  expect(snapshot(site.dir)).toEqual(before);
});

test('a Node for another system: status says so, only harmless pushes pass, and an upgrade keeps it', async () => {
  const site = await bundledSite({ notes: john, project: serviceUsers() });
  changeLoader(site.node);
  const cause = expect.stringMatching(/does not start on this system.*another C library.*a Node for glibc/);
  expect(site.json('status')).toMatchObject({ status: 1, bundledNodes: [{ problem: cause }] });
  expect(run(site.command, ['status'])).toMatchObject({ status: 2, said: cause });

  const rejected = { status: 2, said: expect.stringContaining('Node does not start on this host') };
  const config = (files) => site.projects.commit(files, site.projects.tip(CONFIG));
  expect(site.refUpdate(NOTES, await site.users.commit({ ...john, ...jane }, site.users.tip()))).toMatchObject(
    rejected,
  );
  expect(site.refUpdate(CONFIG, await config(serviceUsers('bot')))).toMatchObject(rejected);
  expect(site.refUpdate(CONFIG, await config({ ...serviceUsers(), groups: '' }))).toMatchObject({
    status: 0,
    output: '',
  });

  const upgrade = run(process.execPath, [PROGRAM, 'install', '--gerrit-site', site.dir]);
  expect(upgrade).toMatchObject({
    status: 2,
    said: expect.stringContaining('built for another system (ld-musl-mips'),
  });
  expect(commandsIn(upgrade.stderr)).toEqual([`'${site.node}' ${PROGRAM} install --gerrit-site '${site.dir}'`]);
  expect(site.json('install', '--bundle-node')).toMatchObject({ status: 0, bundledNodes: [{ problem: null }] });
});

describe.runIf(CAN_MOUNT)('in a mount namespace', () => {
  test('on a noexec volume, install and status fail and name the cause', async () => {
    const site = await gerritSite({ notes: john });
    const onNoexec = (...args) => {
      const script = 'mount --bind "$0" "$0" && mount -o remount,bind,noexec "$0" && exec "$@" --gerrit-site "$0"';
      return run('unshare', ['--mount', 'sh', '-c', script, site.dir, process.execPath, PROGRAM, ...args]);
    };
    const failure = { status: 1, said: expect.stringMatching(/noexec.*hooks\.path/) };
    expect(onNoexec('install', '--bundle-node')).toMatchObject(failure);
    expect(onNoexec('status')).toMatchObject(failure);
    site.idguard('uninstall');
    expect(onNoexec('install').said).toContain('mounted with noexec');
    expect(onNoexec('status')).toMatchObject(failure);
  });

  test('a replica logs as another user, without Node', async () => {
    const { server, client, base, root } = await guarded(person('ann', 1), {
      installArgs: ['--replica', '--bundle-node'],
    });
    const commit = await client.commit(
      { ...person('ann', 1), ...note('gerrit:bo', 2), ...asWritten('gerrit:Ann', 2) },
      base,
    );
    mustRun('chown', ['-R', `${NOBODY}:${NOBODY}`, root]);
    const inside = temporaryDir();
    const push = `git -C ${inside}/client.git push --quiet ${inside}/All-Users.git ${commit}:${NOTES}`;
    expect(runBehind(withoutNode([['--bind', root, inside]]), push)).toMatchObject({ status: 0, output: '' });
    expect(readFileSync(join(server.dir, 'idguard.log'), 'utf8')).toContain('duplicate-username');
  });
});
