// A full disk or a kill can leave some refs moved and others not. The edit then fails, and the same command finishes it.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { expectRefusal, keepFiles, withFullDiskAt } from '../support/edits.js';
import { CONFIG, fanOut, many, NOTES, note, SSH_KEY, serviceUsers, sha1, userRef } from '../support/notes.js';
import { allUsers, Repo } from '../support/repo.js';
import {
  commandsIn,
  mustPaste,
  mustRun,
  PROGRAM,
  paste,
  run,
  saved,
  temporaryDir,
  writeFile,
  writeScript,
} from '../support/run.js';
import { gerritSite, WITH_URL } from '../support/site.js';

/** A plan that merges each even account into the one before it. */
async function merges(amount) {
  const users = await allUsers(fanOut(many(2 * amount, (index) => note(`gerrit:p${index}`, index + 1))));
  const active = await users.commit({ 'account.config': '[account]\n' });
  for (let id = 1; id <= 2 * amount; id++) users.setRef(userRef(id), active);
  const lines = Array.from({ length: amount }, (_, pair) => `merge ${2 * pair + 2} --into ${2 * pair + 1}\n`);
  return { users, plan: saved(lines.join('')), active };
}

const refsAt = (repo, commit) => repo.git('for-each-ref', '--points-at', commit).split('\n').length;
const records = (repo) =>
  (existsSync(join(repo.gitDir, 'idguard')) ? readdirSync(join(repo.gitDir, 'idguard')) : []).filter((name) =>
    /^(edit-|unfinished)|\.running$/.test(name),
  );

function expectTidy(repo) {
  repo.git('fsck', '--connectivity-only', '--no-dangling');
  expect([...keepFiles(repo), ...records(repo)]).toEqual([]);
}

describe('the reflog of the last account cannot be written', () => {
  async function failedPlan() {
    const { users, plan, active } = await merges(2);
    const failed = withFullDiskAt(users, userRef(4), () => users.idguard('apply', plan));
    return { users, plan, active, failed };
  }

  test('the edit fails, and the same command finishes it after a repack and a login', async () => {
    const { users, plan, active, failed } = await failedPlan();
    expect(failed).toMatchObject({
      status: 2,
      stdout: '',
      said: expect.stringMatching(/partly written.*No space left.*users\/04\/4/s),
    });
    expectRefusal(users, ['rename', 'p0', 'q0'], 'stopped before it updated 1 ref');
    expect(users.idguard('plan').stdout).toContain('An earlier edit');
    users.git('repack', '-a', '-d', '-q');
    await users.set(NOTES, { ...users.files(), ...fanOut(note('gerrit:new', 9)) }, users.tip());

    expect(users.idguard('apply', plan)).toMatchObject({ status: 0, stdout: expect.stringContaining('idguard undo') });
    expect(refsAt(users, active)).toBe(2);
    expectTidy(users);
  });

  test('if the account has changed since, the advice is to undo the edit and run it again', async () => {
    const { users, plan } = await failedPlan();
    await users.setAccounts({ 4: { fullName: 'Changed' } });
    const again = users.idguard('apply', plan);
    expect(again).toMatchObject({ status: 1, said: expect.stringContaining('cannot be finished') });
    mustPaste(commandsIn(again.stdout), '/');
    expectTidy(users);
    expect(users.idguard('apply', plan).status).toBe(0);
    expect(users.account(4)).toMatch(/active = false.*Changed/s);
  });

  test('if a push has taken back what was written, it is not finished, and its conflicts can be resolved', async () => {
    const { users, plan, active } = await failedPlan();
    await users.set(NOTES, { ...users.files(), ...fanOut(note('gerrit:p3', 1)) }, users.tip());
    const undo = commandsIn(users.idguard('apply', plan).stdout);
    expect(users.tip(userRef(4))).toBe(active);
    mustPaste(commandsIn(paste(undo, '/').stdout), '/');
    mustPaste(undo, '/');
    expectTidy(users);
  });

  test('uninstall leaves the record', async () => {
    const { users, plan } = await failedPlan();
    users.install();
    expect(users.idguard('uninstall').said).toContain('was kept');
    expect(users.idguard('apply', plan).status).toBe(0);
  });
});

test('a lock file is named, and the printed command removes it', async () => {
  const { users, plan } = await merges(1);
  writeFile(join(users.gitDir, `${userRef(2)}.lock`), '');
  const failed = users.idguard('apply', plan);
  expect(failed).toMatchObject({
    status: 2,
    said: expect.stringMatching(/this run changed nothing.*users\/02\/2\.lock/s),
  });
  expectTidy(users);
  mustPaste(commandsIn(failed.stderr), '/');
  expect(users.idguard('apply', plan).status).toBe(0);
});

const RENAME = ['rename', 'ci', 'bot'];
const siteWithBot = () => gerritSite({ notes: note('username:ci', 1), project: serviceUsers('ci'), config: WITH_URL });

test('a lock in All-Users leaves All-Projects as it was, and no report that says "Applied"', async () => {
  const site = await siteWithBot();
  const lines = Array.from({ length: 20 }, (_, index) => `add oauth:${index} --account 1\n`);
  writeFile(join(site.users.gitDir, `${NOTES}.lock`), '');
  expect(site.idguard('apply', saved(`${lines.join('')}rename ci bot`)).said).toContain('lock file is in the way');
  expect(site.projects.files(CONFIG)).toEqual(serviceUsers('ci'));
  expect(readdirSync(join(site.users.gitDir, 'idguard')).join()).not.toContain('report');
  for (const repo of [site.users, site.projects]) expectTidy(repo);
});

describe('an edit that stopped between its two repositories', () => {
  async function stoppedSite(...args) {
    const site = await siteWithBot();
    withFullDiskAt(site.users, NOTES, () => site.idguard(...args));
    await site.projects.set(CONFIG, { ...serviceUsers('bot'), 'project.config': '' }, site.projects.tip(CONFIG));
    await site.users.set(NOTES, { ...site.users.files(), ...note('gerrit:new', 2) }, site.users.tip());
    return site;
  }

  test('is finished after both have moved on, with the next steps of an unbroken run', async () => {
    const { commands } = (await siteWithBot()).users.json(...RENAME);
    const site = await stoppedSite(...RENAME);
    expectRefusal(site.projects, ['unregister', 'bot'], 'an earlier edit');
    const finished = site.users.json(...RENAME);
    expect(finished.commands.filter((each) => each.startsWith('curl'))).toEqual(
      commands.filter((each) => each.startsWith('curl')),
    );
    expect(finished.changes.map(({ action, key }) => `${action} ${key}`)).toEqual(['rename username:ci', 'rename ci']);
    expect(site.users.files()).toEqual({ ...note('username:bot', 1), ...note('gerrit:new', 2) });
    for (const repo of [site.users, site.projects]) expectTidy(repo);
    const half = site.idguard('undo', finished.refs.at(-1).newCommit);
    expect(half).toMatchObject({ status: 2, said: expect.stringContaining('half of an edit') });
    mustPaste(finished.undo, '/');
    expect(site.projects.files(CONFIG)).toEqual({ ...serviceUsers('ci'), 'project.config': '' });
  });

  test('can be undone', async () => {
    const site = await stoppedSite(...RENAME);
    mustPaste(commandsIn(site.idguard('fix').stdout), '/');
    expect(site.projects.files(CONFIG)).toEqual({ ...serviceUsers('ci'), 'project.config': '' });
    expectTidy(site.users);
  });

  /** All-Projects has the new name, "bot", and All-Users still has "ci". */
  async function halfRenamed() {
    const site = await siteWithBot();
    withFullDiskAt(site.users, NOTES, () => site.idguard(...RENAME));
    const setNotes = (files) => site.users.set(NOTES, files, site.users.tip());
    return { ...site, setNotes, undo: ['undo', site.projects.tip(CONFIG)] };
  }

  test('its undo gives no entry to a person who has got the old name since', async () => {
    const { users, setNotes, undo } = await halfRenamed();
    await setNotes({ ...note('username:bot', 1), ...note('username:ci', 2), ...note('gerrit:jane', 2) });
    expect(users.json(...undo)).toMatchObject({ status: 1, reasons: ['other-account', 'service-user'] });
  });

  test('once it is finished by hand, its undo is refused, and says how to delete the record', async () => {
    const { users, setNotes, undo } = await halfRenamed();
    await setNotes(note('username:bot', 1));
    const { status, reasons, notices } = users.json(...undo);
    expect([status, reasons]).toEqual([1, ['service-user']]);
    mustPaste(/rm .*/.exec(notices.at(-1))[0], '/');
    expect(records(users)).toEqual([]);
  });

  test('once it is taken back by hand, check mentions it, and its undo only deletes the record', async () => {
    const { users, projects, undo } = await halfRenamed();
    await projects.set(CONFIG, serviceUsers('ci'), projects.tip(CONFIG));
    expect(users.idguard('check').said).toContain('An earlier edit');
    expect(users.json(...undo)).toMatchObject({ status: 0, changes: [] });
    expect(records(users)).toEqual([]);
  });

  test('is not finished once an account that it has read has changed', async () => {
    const site = await stoppedSite(...RENAME, '--account', '1');
    await site.users.setAccounts({ 1: { active: false } });
    expect(site.users.json(...RENAME, '--account', '1').refusal).toContain(`somebody else has changed ${userRef(1)}`);
  });
});

test('a merge whose output was lost is reported from its commits, with the groups to join', async () => {
  const site = await gerritSite({ notes: { ...note('gerrit:a', 1), ...note('gerrit:b', 2) }, config: WITH_URL });
  await site.users.setAccounts({ 2: { files: SSH_KEY } });
  await site.users.setGroup('Release', [2]);
  const merge = ['merge', '2', '--into', '1'];
  const { commands } = site.users.json(...merge, '--dry-run');
  const script = '"$0" "$@" >/dev/full';
  expect(run('sh', ['-c', script, process.execPath, PROGRAM, '-C', site.users.dir, ...merge]).status).toBe(2);
  const tip = site.users.tip();
  expect(site.users.json(...merge)).toMatchObject({ status: 0, newCommit: tip, commands });
  expectTidy(site.users);
});

test('the undo of a merge that never reached the account that is kept deletes no SSH key', async () => {
  const users = await allUsers({ ...note('gerrit:a', 1), ...note('gerrit:b', 2) });
  await users.setAccounts({ 1: { files: SSH_KEY } });
  withFullDiskAt(users, userRef(2), () => users.idguard('merge', '1', '--into', '2'));
  mustPaste(commandsIn(users.idguard('fix').stdout), '/');
  expect(users.json('lookup', '--account', '1').accounts).toMatchObject([{ active: true, sshKeys: ['one'] }]);
});

test('a kill of idguard and git, while git moves the refs', async () => {
  const { users, plan, active } = await merges(10);
  // Git waits at this pipe, after it has moved the notes and two accounts.
  const log = join(users.gitDir, 'logs', userRef(6));
  mkdirSync(dirname(log), { recursive: true });
  mustRun('mkfifo', [log]);
  // Git runs in a process group of its own. A container that is stopped loses both groups.
  const pidFile = join(temporaryDir(), 'pid');
  writeScript(join(users.gitDir, 'hooks/reference-transaction'), `[ "$1" != prepared ] || echo $PPID >'${pidFile}'`);
  const child = spawn(process.execPath, [PROGRAM, '-C', users.dir, 'apply', plan], { detached: true, stdio: 'ignore' });
  await expect.poll(() => users.tip(userRef(4)), { timeout: 60_000 }).not.toBe(active);
  for (const group of [Number(readFileSync(pidFile, 'utf8')), child.pid]) process.kill(-group, 'SIGKILL');
  await once(child, 'close');
  rmSync(log);
  expect(refsAt(users, active)).toBe(18);

  const again = users.idguard('apply', plan);
  expect(again).toMatchObject({
    status: 2,
    said: expect.stringMatching(/partly written.*lock files are in the way/s),
  });
  mustPaste(
    commandsIn(again.stderr).filter((command) => !command.includes('undo')),
    '/',
  );
  expect(users.idguard('apply', plan).stdout).toMatch(/^Applied /);
  expect(refsAt(users, active)).toBe(10);
  expectTidy(users);
});

function canMount() {
  return (
    run('sh', ['-c', 'd=$(mktemp -d); mount -t tmpfs none "$d" && umount "$d"; s=$?; rmdir "$d"; exit $s']).status === 0
  );
}

test.runIf(canMount())('a disk that fills at any point of an edit', { tags: ['slow'] }, async () => {
  const { users: original, plan, active } = await merges(6);
  // A reflog is written when its ref moves, and so needs room after all the locks are taken.
  original.git('config', 'core.logAllRefUpdates', 'always');
  original.git('pack-refs', '--all');
  const disk = temporaryDir();
  mustRun('mount', ['-t', 'tmpfs', '-o', 'size=2m', 'none', disk]);
  onTestFinished(() => run('umount', [disk]));
  const users = new Repo(join(disk, 'All-Users.git'));
  const filler = join(disk, 'filler');

  const endings = new Set();
  for (let pages = 0; !endings.has('applied'); pages++) {
    rmSync(users.dir, { recursive: true, force: true });
    cpSync(original.dir, users.dir, { recursive: true });
    const free = Number(mustRun('stat', ['-f', '-c', '%a', disk]));
    writeFileSync(filler, Buffer.alloc((free - pages) * 4096));
    const { status, said } = users.idguard('apply', plan);
    rmSync(filler);
    if (status === 0) endings.add('applied');
    else {
      expect([status, said]).toEqual([2, expect.stringMatching(/no space left|out of diskspace|couldn't write/i)]);
      const isPartial = users.tip() !== original.tip();
      expect(said.includes('partly written')).toBe(isPartial && refsAt(users, active) > 6);
      endings.add(isPartial ? 'partial' : 'unchanged');
      if (!isPartial) expectTidy(users);
      expect(users.idguard('apply', plan).status).toBe(0);
    }
    expect(refsAt(users, active)).toBe(6);
    expect(readdirSync(join(users.dir, 'objects'), { recursive: true }).filter((name) => name.includes('tmp'))).toEqual(
      [],
    );
    expectTidy(users);
  }
  expect([...endings]).toEqual(['unchanged', 'partial', 'applied']);
});

describe('the records of earlier releases', () => {
  /** Returns a site whose edit has only written All-Projects, after putting another record in place of its own. */
  async function halfWritten(oldRecordFor) {
    const site = await siteWithBot();
    withFullDiskAt(site.users, NOTES, () => site.idguard(...RENAME));
    const path = join(site.users.gitDir, 'idguard', records(site.users)[0]);
    const [name, text] = oldRecordFor(JSON.parse(readFileSync(path, 'utf8')));
    rmSync(path);
    writeFile(join(dirname(path), name), text);
    return site;
  }

  test('0.5.0: the same command finishes it', async () => {
    const site = await halfWritten(({ main, projects }) => [
      `edit-${main.moves[0].to.slice(0, 12)}.json`,
      JSON.stringify({
        version: 1,
        command: sha1('json {"kind":"rename","from":"ci","to":"bot"}'),
        writer: { pid: 1, host: 'gone', time: 0 },
        isFine: true,
        reason: 'Rename ci to bot',
        main: { where: 'here', moves: main.moves, needsCheckout: false },
        projects: { where: 'beside', moves: projects.moves, needsCheckout: false },
      }),
    ]);
    expect(site.idguard(...RENAME).status).toBe(0);
    expect(site.users.files()).toEqual(note('username:bot', 1));
    expectTidy(site.users);
  });

  test('0.4.0: it is undone, and can then run again', async () => {
    const site = await halfWritten(({ main, projects }) => [
      'unfinished',
      `${projects.moves[0].to} ${NOTES} ${main.moves[0].to}`,
    ]);
    mustPaste(commandsIn(site.idguard(...RENAME).stdout), '/');
    expect(site.projects.files(CONFIG)).toEqual(serviceUsers('ci'));
    expect(site.idguard(...RENAME).status).toBe(0);
    expectTidy(site.users);
  });

  test('0.4.0: files that have not followed HEAD are updated', async () => {
    const clone = (await allUsers(note('gerrit:a', 1))).checkOut();
    const from = clone.tip('HEAD');
    const to = await clone.commit(note('gerrit:b', 1), from);
    clone.git('update-ref', 'HEAD', to);
    writeFile(join(clone.gitDir, 'idguard-checkout'), `${from} ${to}`);
    expect(clone.idguard('fix').status).toBe(0);
    expect(clone.git('status', '--porcelain')).toBe('');
    expect(existsSync(join(clone.gitDir, 'idguard-checkout'))).toBe(false);
  });
});
