// @module-tag slow
// An interrupt or a kill at any point leaves the old state or the new one, and the next message leads to no loss.
import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { asWritten, fanOut, many, NOTES, person, userRef } from '../support/notes.js';
import { allUsers, Repo } from '../support/repo.js';
import { commandsIn, gitWrapper, mustPaste, PROGRAM, run, temporaryDir, writeFile } from '../support/run.js';

const notes = fanOut({
  ...many(30, (index) => asWritten(`gerrit:User${index}`, 3)),
  ...person('bob', 1),
  ...person('Bob', 2),
});

async function scene() {
  const original = (await allUsers(notes)).checkOut().fetchAccounts();
  const plan = join(temporaryDir(), 'plan');
  writeFile(plan, 'merge 2 --into 1\nmigrate --to case-insensitive\n');
  const copy = () => {
    const dir = join(temporaryDir(), 'clone');
    cpSync(original.dir, dir, { recursive: true });
    return new Repo(dir, join(dir, '.git'));
  };
  const stateOf = (clone) => [clone.tip('HEAD^{tree}'), clone.account(2)].join();
  const done = copy();
  done.idguard('apply', plan);

  /** Runs the plan as a process group of its own, and has the git wrapper do its mischief. */
  const apply = (clone, mischief) => {
    const dir = temporaryDir();
    run('setsid', ['--wait', process.execPath, PROGRAM, '-C', clone.dir, 'apply', plan], {
      env: gitWrapper(dir, mischief(dir)),
    });
    return dir;
  };
  function expectRecovery(clone) {
    expect([stateOf(original), stateOf(done)]).toContain(stateOf(clone));
    const { stdout } = clone.idguard('apply', plan);
    if (stdout.startsWith('Refused')) mustPaste(commandsIn(stdout), '/');
    expect(stateOf(clone)).toEqual(stateOf(done));
    expect(clone.git('status', '--porcelain')).toBe('');
    expect(clone.tip('HEAD^')).toEqual(original.tip('HEAD'));
    clone.git('push', '--quiet', 'origin', '--dry-run', `HEAD:${NOTES}`, userRef(2));
  }
  return { copy, apply, expectRecovery };
}

// Every git command but those that only read objects, whose input is still open when they are killed.
const counted = (dir) =>
  `case "$*" in *cat-file*|*" var "*) exec "$real" "$@" ;; esac; echo "$*" >>'${dir}/calls'; n=$(wc -l <'${dir}/calls')`;

test.for([
  ['Ctrl-C', 'kill -INT -$PPID'],
  ['a kill of the whole process group', 'kill -KILL -$PPID'],
  ['a kill just after git has finished', '"$real" "$@"; kill -KILL $PPID; exit'],
])('%s, at each git command in turn', async ([, kill]) => {
  const { copy, apply, expectRecovery } = await scene();
  const calls = readFileSync(join(apply(copy(), counted), 'calls'), 'utf8')
    .trimEnd()
    .split('\n');
  const firstWrite = calls.findIndex((call) => call.includes('index-pack'));
  expect(calls.length - firstWrite).toBeGreaterThanOrEqual(6);
  for (let point = firstWrite; point <= calls.length; point++) {
    const clone = copy();
    // What idguard has set off goes on without it, and is waited for.
    const dir = apply(
      clone,
      (own) => `${counted(own)}; if [ $n -eq ${point} ]; then echo $$ >'${own}/pid'; ${kill}; "$real" "$@"; exit; fi`,
    );
    const isOver = () =>
      !existsSync(join(dir, 'pid')) ||
      !/^[^Z]/.test(run('ps', ['-o', 'stat=', '-p', readFileSync(join(dir, 'pid'), 'utf8').trim()]).stdout.trim());
    await expect.poll(isOver, { timeout: 60_000 }).toBe(true);
    expectRecovery(clone);
  }
});

test('git itself is killed with half the files moved', async () => {
  const { copy, apply, expectRecovery } = await scene();
  const clone = copy();
  const halfDone = `"$real" ls-files | head -n 15 | xargs rm; : >.git/index.lock; kill -KILL $PPID; exit 1`;
  apply(clone, () => `case "$*" in *--dry-run*) ;; read-tree*) ${halfDone} ;; esac`);
  expect(clone.idguard('fix').said).toContain('Do not commit those files');
  expectRecovery(clone);
});
