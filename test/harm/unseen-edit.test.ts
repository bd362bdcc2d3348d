// Edits that Gerrit would not see, or after which it could not use its refs.
import { appendFileSync, cpSync, readlinkSync, rmSync, statSync, utimesSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { blocksIn } from '../support/docs.js';
import { expectHarm, expectRefusal, pair, siteWith } from '../support/edits.js';
import { NOBODY } from '../support/namespace.js';
import { mixed, NOTES, note, person, serviceUsers } from '../support/notes.js';
import { mustPaste, mustRun, PROGRAM, run, saved, temporaryDir, writeFile } from '../support/run.js';
import { CASE_INSENSITIVE, gerritSite } from '../support/site.js';

const RENAME = ['rename', 'ann', 'anna'];
const MIGRATE = ['migrate', '--to', 'case-insensitive'];
const MIGRATION_MODE = `${CASE_INSENSITIVE}userNameCaseInsensitiveMigrationMode = true\n`;
const MULTI_SITE = 'com.googlesource.gerrit.plugins.multisite.GitModule';
const HIGH_AVAILABILITY = 'com.ericsson.gerrit.plugins.highavailability.ValidationModule';

const withModule = (name) => gerritSite({ notes: person('ann', 1), config: `[gerrit]\ninstallDbModule = ${name}\n` });

function age(path, seconds) {
  const time = Date.now() / 1000 - seconds;
  utimesSync(path, time, time);
}

describe('a global ref database', () => {
  test.for([
    [MULTI_SITE, undefined, true],
    [MULTI_SITE, 'false', false],
    [HIGH_AVAILABILITY, undefined, false],
    [HIGH_AVAILABILITY, 'true', true],
  ])('with %s and ref-database.enabled = %s', async ([module, enabled, isRefused]) => {
    const site = await withModule(module);
    const file = module === MULTI_SITE ? 'multi-site.config' : 'high-availability.config';
    if (enabled) writeFile(join(site.dir, 'etc', file), `[ref-database]\nenabled = ${enabled}\n`);
    if (isRefused) expect(expectHarm(site.users, RENAME, 'unseen-edit').refusal).toContain('in a clone');
    else expect(site.users.json(...RENAME).status).toBe(0);
  });

  test('does not stand in the way of an edit in a clone', async () => {
    const site = await withModule(MULTI_SITE);
    expect(site.users.checkOut().json(...RENAME, '--gerrit-site', site.dir).status).toBe(0);
  });

  test('the recovery in the manual sets every ref of an edit back, also after an undo', async () => {
    const site = await siteWith(pair, serviceUsers('ann'));
    const refs = () => site.users.git('for-each-ref') + site.projects.git('for-each-ref');
    const before = refs();
    const { newCommit, undo } = site.users.json('apply', saved('merge 2 --into 1\nrename ann anna\n'));
    mustPaste(undo, '/');
    mustPaste(blocksIn('accounts', 'On the server', 'bash'), '/', { SITE: site.dir, COMMIT: newCommit });
    expect(refs()).toEqual(before);
  });
});

test('cached refs only matter while Gerrit runs, and an allowed edit ends with a restart', async () => {
  const site = await withModule('com.gerritforge.gerrit.plugins.cachedrefdb.LibDbModule');
  expect(site.users.json(...RENAME, '--dry-run').status).toBe(0);
  site.pretendRunning();
  expectHarm(site.users, RENAME, 'unseen-edit');
  expect(site.users.json(...RENAME, '--allow', 'unseen-edit').next[0]).toMatch(/^restart Gerrit/);
});

test('a running Gerrit does not see an edit to a reftable, unless it refreshes that', async () => {
  const site = await gerritSite({ notes: person('ann', 1) });
  site.pretendRunning();
  const reasons = () => site.users.json(...RENAME, '--dry-run').reasons;
  expect(reasons()).toEqual([]);
  // A git from before reftables passes over this setting, and goes on with the files.
  if (run('git', ['--git-dir', site.users.dir, 'refs', 'migrate', '--ref-format=reftable']).status !== 0)
    appendFileSync(join(site.users.dir, 'config'), '[extensions]\n\trefStorage = reftable\n');
  expect(reasons()).toEqual(['unseen-edit']);
  writeFile(join(site.dir, 'etc/jgit.config'), '[reftable]\n\tautorefresh = true\n');
  expect(reasons()).toEqual([]);
  site.users.git('config', 'reftable.autorefresh', 'false');
  expect(reasons()).toEqual(['unseen-edit']);
});

test('a replica is not edited', async () => {
  const site = await gerritSite({ notes: person('ann', 1), config: '[container]\nreplica = true\n' });
  expect(expectHarm(site.users, RENAME, 'unseen-edit').refusal).toContain('on the primary');
});

describe.runIf(process.getuid() === 0)('a colleague who may write through the group', () => {
  const COLLEAGUE = 4200;

  async function editAsColleague(prepare) {
    const site = await gerritSite({ notes: person('ann', 1) });
    const home = temporaryDir();
    cpSync(dirname(PROGRAM), home, { recursive: true });
    prepare(site.users);
    mustRun('chown', ['-R', `${NOBODY}:${NOBODY}`, site.dir]);
    mustRun('chmod', ['-R', 'g+w', site.dir]);
    const as = (ids, ...words) =>
      run('setpriv', [...ids, 'sh', '-c', 'umask 027 && exec "$@"', 'sh', ...words], { cwd: '/', env: { HOME: home } });
    const colleague = [`--reuid=${COLLEAGUE}`, `--regid=${COLLEAGUE}`, `--groups=${NOBODY}`];
    const owner = [`--reuid=${NOBODY}`, `--regid=${NOBODY}`, '--clear-groups'];
    const edit = as(colleague, process.execPath, join(home, 'idguard.cjs'), ...RENAME, '--gerrit-site', site.dir);
    const { stdout } = as(owner, 'git', '--git-dir', site.users.dir, 'grep', '-ho', 'username:[a-z]*', NOTES);
    return { status: edit.status, ownerReads: stdout.trim(), group: statSync(join(site.users.dir, NOTES)).gid };
  }

  const share = (repo) => repo.git('config', 'core.sharedRepository', 'group');

  test.for([
    ['not shared', () => {}],
    ['shared without the setgid bit', share],
  ])('is refused if the repository is %s', async ([, prepare]) => {
    expect(await editAsColleague(prepare)).toEqual({ status: 1, ownerReads: 'username:ann', group: NOBODY });
  });

  test('may edit a shared repository, and its owner can read the result', async () => {
    const result = await editAsColleague((repo) => {
      share(repo);
      mustRun('find', [repo.dir, '-type', 'd', '-exec', 'chmod', 'g+s', '{}', '+']);
    });
    expect(result).toEqual({ status: 0, ownerReads: 'username:anna', group: NOBODY });
  });
});

describe('a migration', () => {
  const siteOf = (config = '') => gerritSite({ notes: mixed(3), config });

  test('is refused beside a Gerrit in the old mode, except for a dry run that tries out new settings', async () => {
    const site = await siteOf();
    site.pretendRunning();
    expect(expectHarm(site.users, MIGRATE, 'unseen-edit').refusal).toContain('Gerrit is running');
    const withFuture = [...MIGRATE, '--gerrit-config', saved(CASE_INSENSITIVE)];
    expect(site.users.json(...withFuture, '--dry-run').status).toBe(0);
    expectRefusal(site.users, withFuture, 'Gerrit is running');
  });

  test('goes ahead beside a Gerrit that was started in migration mode', async () => {
    const site = await siteOf(MIGRATION_MODE);
    site.pretendRunning();
    expect(site.users.json(...MIGRATE).status).toBe(0);
  });

  test.for([[MIGRATE], [['fix']]])('by %j is refused if gerrit.config is newer than the process', async ([args]) => {
    const site = await siteOf(CASE_INSENSITIVE);
    site.pretendRunning();
    age(join(site.dir, 'etc/gerrit.config'), -5);
    expect(expectHarm(site.users, args, 'unseen-edit').refusal).toContain('has changed since Gerrit was started');
  });

  test('is refused if a pid file names no Gerrit on this host, until that Gerrit has the new mode', async () => {
    const site = await siteOf();
    const pidFile = join(site.dir, 'logs/gerrit.pid');
    writeFile(pidFile, `${2 ** 22 + 1}\n`);
    age(pidFile, 60);
    expect(expectHarm(site.users, MIGRATE, 'unseen-edit').refusal).toContain('may be running');
    site.setConfig(MIGRATION_MODE);
    expectHarm(site.users, MIGRATE, 'unseen-edit');
    age(pidFile, -1);
    expect(site.users.json(...MIGRATE, '--dry-run').status).toBe(0);
    rmSync(pidFile);
    expect(site.users.json(...MIGRATE).status).toBe(0);
  });

  const UNSHARE = ['--map-root-user', '--pid', '--fork', '--mount-proc'];
  const canCompare = readlinkSync('/proc/self/ns/pid') === 'pid:[4026531836]';

  test.runIf(canCompare && run('unshare', [...UNSHARE, 'true']).status === 0)(
    'is refused in a container, which does not see who locks the indexes',
    async () => {
      const site = await siteOf();
      writeFile(join(site.dir, 'index/accounts_0014/write.lock'), '');
      const args = [...MIGRATE, '--gerrit-site', site.dir];
      expect(run('unshare', [...UNSHARE, process.execPath, PROGRAM, ...args]).said).toContain('may be running');
      expect(site.idguard(...MIGRATE).status).toBe(0);
    },
  );
});

test("on a site's own repository, gerrit.config decides the mode", async () => {
  const site = await gerritSite({ notes: person('Ann', 1, undefined, note) });
  expectRefusal(site.users, ['fix', '--mode', 'case-sensitive'], 'Leave the option out');
  site.users.configure({ mode: 'case-sensitive' });
  expect(site.users.json('check')).toMatchObject({ status: 0, mode: 'case-insensitive' });
  mustPaste(
    expectRefusal(site.users, ['fix'], 'idguard.mode is case-sensitive').refusal.replace(/.*: git/, 'git'),
    '/',
  );
  expect(site.users.json('fix')).toMatchObject({ status: 0, changes: [] });
});
