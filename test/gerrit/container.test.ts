// Gerrit runs as in a container: without Node, as another user, and with its site at another path than at the install.
import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { followUpOf, sectionOf } from '../support/advice.js';
import { blocksIn } from '../support/docs.js';
import { CAN_MOUNT, mountsAt, NOBODY, runBehind, withoutNode } from '../support/namespace.js';
import { asWritten, CONFIG, NOTES, serviceUsers } from '../support/notes.js';
import { commandsIn, mustRun, paste, ROOT, temporaryDir } from '../support/run.js';
import { Admin } from './admin.js';
import { NEWEST, VERSIONS } from './release.mjs';
import { Gerrit } from './server.mjs';

const SITE = '/mnt/review';
const IDGUARD = `${SITE}/hooks/idguard.d/idguard`;

describe.runIf(CAN_MOUNT && VERSIONS.includes(NEWEST))('Gerrit without Node', () => {
  const admin = new Admin();
  let words = [];
  const inside = (commands) => runBehind(words, commands);

  /** Runs the Dockerfile's command as a build would: with its two mounts, and with an empty volume for git. */
  function buildImage({ root, dir }) {
    const [, command] = /^ +(\/mnt\/node.*)/m.exec(blocksIn('installing', 'Containers', 'dockerfile')[0]);
    cpSync(process.execPath, join(root, 'node/node'));
    cpSync(join(ROOT, 'dist'), join(root, 'dist'), { recursive: true });
    mustRun('chown', ['-R', `${NOBODY}:${NOBODY}`, root]);
    const dirs = { '/var/gerrit': dir, '/mnt/node': join(root, 'node'), '/mnt/idguard': join(root, 'dist') };
    const build = runBehind(withoutNode([...mountsAt(dirs), ['-t', 'tmpfs', 'none', '/var/gerrit/git']]), command);
    expect(build).toMatchObject({ status: 0, stdout: expect.stringContaining('Bundled Node: works') });
    mustRun('rm', ['-r', join(root, 'node'), join(root, 'dist')]);
  }

  beforeAll(async () => {
    const gerrit = await Gerrit.create(NEWEST, { mode: 'case-sensitive' });
    admin.gerrit = gerrit;
    buildImage(gerrit);
    words = withoutNode(mountsAt({ [SITE]: gerrit.dir }), { HOME: gerrit.root, GERRIT_TMP: join(gerrit.root, 'tmp') });
    await gerrit.start({ words, dir: SITE });
  });
  afterAll(() => admin.gerrit?.destroy());

  test('there is no Node, and the hooks work', () => {
    expect(inside('node --version').status).not.toBe(0);
    expect(inside(`${IDGUARD} status --gerrit-site ${SITE}`)).toMatchObject({ status: 0 });
  });

  test('a good push is accepted, and a duplicate is rejected', () => {
    const [ann, bob] = ['ann', 'bob'].map((name) => admin.gerrit.web(name, `${name}@example.com`));
    const clone = admin.clone();
    clone.edit(asWritten('oauth:ann', ann));
    expect(clone.push('origin', `HEAD:${NOTES}`).accepted).toBe(true);
    clone.edit(asWritten('username:Ann', bob));
    const { accepted, output } = clone.push('origin', `HEAD:${NOTES}`);
    expect(accepted).toBe(false);
    expect(output).toContain('error duplicate-username');
  });

  test("lookup's advice and the next steps run there, and end the problem", () => {
    const { gerrit } = admin;
    const wen = gerrit.rest('PUT', '/accounts/wen', { name: 'Wen Li' })._account_id;
    expect(gerrit.web('wen')).toBe('refused');
    const { stdout } = inside(`${IDGUARD} lookup wen --gerrit-site ${SITE}`);
    const edit = inside(commandsIn(sectionOf(stdout, 'What to do')));
    expect(edit).toMatchObject({ status: 0 });
    expect(followUpOf(edit.stdout).join()).toContain('curl');
    expect(inside(followUpOf(edit.stdout))).toMatchObject({ status: 0 });
    expect(gerrit.web('wen')).toBe(wen);
  });

  test('the CI job of the monitoring page fails only for a new problem', () => {
    const job = blocksIn('installing', 'Monitoring')[3];
    const workspace = temporaryDir();
    const runJob = () => paste(job, workspace, { GERRIT_URL: admin.gerrit.remote('').slice(0, -1) });
    admin.gerrit.web('Bob', 'other.bob@example.com');
    const config = admin.clone('All-Projects', CONFIG);
    config.edit(serviceUsers('wen'));
    expect(config.push('origin', `HEAD:${CONFIG}`).accepted).toBe(true);

    const first = runJob();
    expect(first.status).toBe(2);
    for (const command of commandsIn(first.stderr)) paste(command, workspace);
    expect(readdirSync(workspace)).toEqual(expect.arrayContaining(['known-users.json', 'known-projects.json']));
    const second = runJob();
    expect(second).toMatchObject({ status: 0, stdout: expect.stringContaining('2 known errors or warnings') });
    expect(second.stdout).not.toContain('Not checked');
    admin.gerrit.web('ANN', 'other.ann@example.com');
    const { status, stdout } = runJob();
    expect(status).toBe(1);
    expect(stdout).toContain('username:ANN');
    expect(stdout).not.toContain('Bob');
  });

  test('with the bundled Node gone too, access rules can still be changed, and service users cannot', () => {
    inside(`rm ${SITE}/hooks/idguard.d/node`);
    const clone = admin.clone('All-Projects', CONFIG);
    clone.git('config', '--file', 'project.config', 'access.refs/tags/*.read', 'group Administrators');
    clone.edit({});
    expect(clone.push('origin', `HEAD:${CONFIG}`)).toMatchObject({ accepted: true });

    const id = `I${clone.tip('HEAD')}`;
    clone.git('config', '--file', 'project.config', 'access.refs/notes/*.read', 'group Administrators');
    clone.git('commit', '--quiet', '--all', '--message', `Edit\n\nChange-Id: ${id}`);
    expect(clone.push('origin', `HEAD:refs/for/${CONFIG}`)).toMatchObject({ accepted: true });
    admin.gerrit.rest('POST', `/changes/${id}/revisions/current/review`, { labels: { 'Code-Review': 2 } });
    expect(admin.gerrit.rest('POST', `/changes/${id}/submit`).status).toBe('MERGED');

    clone.edit(serviceUsers('wen', 'Wen'));
    expect(clone.push('origin', `HEAD:${CONFIG}`)).toMatchObject({
      accepted: false,
      output: expect.stringContaining('--bundle-node'),
    });
  });
});
