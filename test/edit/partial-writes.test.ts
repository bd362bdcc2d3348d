// A full disk or a kill can leave some refs moved and others not. The edit then fails, and the same command finishes it.
/** @module-tag slow */

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { keepFiles } from '../support/edits.js';
import { CONFIG, fanOut, many, NOTES, note, serviceUsers, sha1, userRef } from '../support/notes.js';
import { allUsers, Repo } from '../support/repo.js';
import {
  commandsIn,
  gitWrapper,
  idguard,
  mustPaste,
  mustRun,
  PROGRAM,
  run,
  saved,
  temporaryDir,
  writeFile,
  writeScript,
} from '../support/run.js';
import { gerritSite } from '../support/site.js';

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
    /^(edit-|untold|unfinished)/.test(name),
  );

function expectTidy(repo) {
  repo.git('fsck', '--connectivity-only', '--no-dangling');
  expect([...keepFiles(repo), ...records(repo)]).toEqual([]);
}

describe('the reflog of the last account cannot be written', () => {
  async function failedPlan() {
    const { users, plan, active } = await merges(2);
    const log = join(users.gitDir, 'logs', userRef(4));
    mkdirSync(dirname(log), { recursive: true });
    symlinkSync('/dev/full', log);
    const failed = users.idguard('apply', plan);
    rmSync(log);
    return { users, plan, active, failed };
  }

  test('the edit fails, and the same command finishes it after a repack and a login', async () => {
    const { users, plan, active, failed } = await failedPlan();
    expect(failed).toMatchObject({
      status: 2,
      stdout: '',
      said: expect.stringMatching(/partly written.*users\/04\/4.*No space left/),
    });
    expect(users.json('fix', '--dry-run').notices).toEqual([
      expect.stringContaining('stopped before it updated 1 account ref'),
    ]);
    users.git('repack', '-a', '-d', '-q');
    await users.set(NOTES, { ...users.files(), ...fanOut(note('gerrit:new', 1)) }, users.tip());

    expect(users.idguard('apply', plan)).toMatchObject({ status: 0, stdout: expect.stringContaining('idguard undo') });
    expect(refsAt(users, active)).toBe(2);
    expectTidy(users);
  });

  test('if the account has changed since, the advice is to undo the edit and run it again', async () => {
    const { users, plan } = await failedPlan();
    await users.setAccounts({ 4: { fullName: 'Changed' } });
    const again = users.idguard('apply', plan);
    expect(again).toMatchObject({ status: 2, said: expect.stringContaining('cannot be finished') });
    mustPaste(commandsIn(again.stderr), '/');
    expectTidy(users);
    expect(users.idguard('apply', plan).status).toBe(0);
    expect(users.account(4)).toMatch(/active = false.*Changed/s);
  });
});

test('a lock file is named, and the printed command removes it', async () => {
  const { users, plan } = await merges(1);
  writeFile(join(users.gitDir, `${userRef(2)}.lock`), '');
  const failed = users.idguard('apply', plan);
  expect(failed).toMatchObject({
    status: 2,
    said: expect.stringMatching(/no ref .* could be updated.*users\/02\/2\.lock/),
  });
  expectTidy(users);
  mustPaste(commandsIn(failed.stderr), '/');
  expect(users.idguard('apply', plan).status).toBe(0);
});

test('the run that writes the second repository reports the effects of an unbroken run', async () => {
  const site = await gerritSite({ notes: note('username:ci', 1), project: serviceUsers('ci') });
  const rename = (...more) => site.users.json('rename', 'ci', 'bot', ...more);
  const { effects } = rename('--dry-run');
  const lock = join(site.users.gitDir, `${NOTES}.lock`);
  writeFile(lock, '');
  for (const _ of ['first', 'second'])
    expect(site.idguard('rename', 'ci', 'bot').said).toMatch(/lock file is in the way.*changed serviceuser.db/s);
  rmSync(lock);
  expect(rename()).toMatchObject({ status: 0, effects, notices: [] });
  expect(site.projects.git('rev-list', '--count', CONFIG)).toBe('2');
  for (const repo of [site.users, site.projects]) expectTidy(repo);
});

test('the first half can still be undone after All-Projects has moved on', async () => {
  const site = await gerritSite({ notes: note('username:ci', 1), project: serviceUsers('ci') });
  const lock = join(site.users.gitDir, `${NOTES}.lock`);
  writeFile(lock, '');
  site.idguard('rename', 'ci', 'bot');
  rmSync(lock);
  await site.projects.set(CONFIG, { ...serviceUsers('bot'), 'project.config': '' }, site.projects.tip(CONFIG));
  mustPaste(commandsIn(site.idguard('fix').stdout), '/');
  expect(site.projects.files(CONFIG)).toEqual({ ...serviceUsers('ci'), 'project.config': '' });
  expectTidy(site.users);
});

test('saved output is not printed again once the branch has moved on', async () => {
  const misfiled = (key) => ({ [sha1(`wrong ${key}`)]: Object.values(note(key, 1))[0] });
  const users = await allUsers(misfiled('gerrit:a'));
  const env = gitWrapper(temporaryDir(), 'case "$*" in *update-ref*) "$real" "$@"; kill -KILL $PPID ;; esac');
  idguard(['-C', users.dir, 'fix'], { env });
  await users.set(NOTES, { ...users.files(), ...misfiled('gerrit:b') }, users.tip());
  const again = users.idguard('fix');
  expect(users.files()).toEqual({ ...note('gerrit:a', 1), ...note('gerrit:b', 1) });
  expect(
    mustPaste(
      commandsIn(again.stdout).filter((command) => command.startsWith('cat')),
      '/',
    ).stdout,
  ).toContain("'gerrit:a'");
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
    said: expect.stringMatching(/partly written.*refs\/users.*lock files are in the way/s),
  });
  mustPaste(commandsIn(again.stderr), '/');
  expect(users.idguard('apply', plan).stdout).toMatch(/^Applied /);
  expect(refsAt(users, active)).toBe(10);
  expectTidy(users);
});

function canMount() {
  return (
    run('sh', ['-c', 'd=$(mktemp -d); mount -t tmpfs none "$d" && umount "$d"; s=$?; rmdir "$d"; exit $s']).status === 0
  );
}

test.runIf(canMount())('a disk that fills at any point of an edit', async () => {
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
      expect(said.includes('partly written')).toBe(isPartial);
      endings.add(isPartial ? 'partial' : 'unchanged');
      if (!isPartial) expectTidy(users);
      expect(users.idguard('apply', plan).status).toBe(0);
    }
    expect(refsAt(users, active)).toBe(6);
    expect(readdirSync(join(users.dir, 'objects/pack')).filter((name) => name.startsWith('tmp'))).toEqual([]);
    expectTidy(users);
  }
  expect([...endings]).toEqual(['unchanged', 'partial', 'applied']);
});

describe('the records of release 0.4.0', () => {
  /** Has an edit killed, and puts in place of its record those that the release would have left. */
  function killed(repo, args, mischief, oldRecordsFor) {
    idguard(['-C', repo.dir, ...args], { env: gitWrapper(temporaryDir(), `case "$*" in ${mischief} ;; esac`) });
    const [path] = records(repo)
      .map((name) => join(repo.gitDir, 'idguard', name))
      .filter((name) => name.endsWith('.json'));
    const record = JSON.parse(readFileSync(path, 'utf8'));
    for (const name of records(repo)) rmSync(join(repo.gitDir, 'idguard', name));
    for (const name of keepFiles(repo)) rmSync(join(repo.gitDir, 'objects/pack', name));
    for (const [name, text] of Object.entries(oldRecordsFor(record))) writeFile(join(repo.gitDir, name), text);
  }

  test('output that was not printed', async () => {
    const users = await allUsers(note('gerrit:a', 1));
    const edit = ['add', 'oauth:a', '--account', '1'];
    const digest = sha1('text {"kind":"add","key":"oauth:a","account":1}');
    killed(users, edit, '*update-ref*) "$real" "$@"; kill -KILL $PPID', () => ({
      'idguard/untold': `${digest} ${users.tip()} ${NOTES} here fine`,
      [`idguard/untold-${users.tip().slice(0, 7)}`]: 'saved output\n',
    }));
    expect(users.idguard(...edit)).toMatchObject({ status: 0, stdout: 'saved output\n' });
    expectTidy(users);
  });

  test('an edit between the two repositories', async () => {
    const site = await gerritSite({ notes: note('username:ci', 1), project: serviceUsers('ci') });
    killed(site.users, ['rename', 'ci', 'bot'], '*All-Users*update-ref*) kill -KILL $PPID; exit 1', ({ main }) => ({
      'idguard/unfinished': `${site.projects.tip(CONFIG)} ${NOTES} ${main.moves[0].to}`,
    }));
    expect(site.idguard('fix', '--dry-run').said).toContain('stopped before it changed All-Users');
    const { undo } = site.users.json('rename', 'ci', 'bot');
    expectTidy(site.users);
    mustPaste(undo, '/');
    expect(site.projects.files(CONFIG)).toEqual(serviceUsers('ci'));
  });

  test('files that have not followed HEAD', async () => {
    const clone = (await allUsers(note('gerrit:a', 1))).checkOut();
    killed(clone, ['rename', 'a', 'b'], '*update-ref*) "$real" "$@"; kill -KILL $PPID', ({ main }) => ({
      'idguard-checkout': `${main.moves[0].from} ${main.moves[0].to}`,
    }));
    expect(clone.git('status', '--porcelain')).not.toBe('');
    expect(clone.idguard('fix').status).toBe(0);
    expect(clone.git('status', '--porcelain')).toBe('');
    expect(existsSync(join(clone.gitDir, 'idguard-checkout'))).toBe(false);
  });
});
