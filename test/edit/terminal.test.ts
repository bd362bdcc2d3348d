// Ctrl-C, a closed terminal and a kill, while an edit or an undo writes both repositories. The terminal is util-linux's script.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CONFIG, note, serviceUsers } from '../support/notes.js';
import { commandsIn, gitWrapper, mustPaste, PROGRAM, prose, run, temporaryDir, writeFile } from '../support/run.js';
import { gerritSite } from '../support/site.js';

const STOPS = {
  'Ctrl-C on a terminal': { onTerminal: true, stop: (child) => child.stdin.write('\x03') },
  'a closed terminal': { onTerminal: true, stop: (child) => child.kill('SIGKILL') },
  'a kill on a terminal': { onTerminal: true, stop: (_, pid) => process.kill(pid, 'SIGKILL') },
  'Ctrl-C in a pipe': { stop: (_, pid) => process.kill(-pid, 'SIGINT') },
  'a kill in a pipe': { stop: (_, pid) => process.kill(-pid, 'SIGKILL') },
};
/** The git commands that write, in their order. */
const WRITES = ['*All-Users*index-pack*', '*All-Projects*update-ref*', '*All-Users*update-ref*'];
const POINTS = WRITES.flatMap((command) => ['after', 'before'].map((when) => [when, command])).reverse();

const isOver = (pid) => !/^[^Z]/.test(run('ps', ['-o', 'stat=', '-p', String(pid)]).stdout.trim());

/** Git waits at the point until idguard has been stopped. Returns what was printed. */
async function stopAt([when, command], { onTerminal, stop }, args) {
  const dir = temporaryDir();
  const wait = `echo $PPID $$ >'${dir}/new'; mv '${dir}/new' '${dir}/pids'; until [ -e '${dir}/go' ]; do sleep 0.05; done`;
  const mischief = when === 'before' ? wait : `"$real" "$@"; ${wait}; exit`;
  // The pause lets the progress line show.
  const wrapper = gitWrapper(dir, `case "$*" in *config*--list*) sleep 0.3 ;; ${command}) ${mischief} ;; esac`);
  const options = { env: { ...process.env, ...wrapper, TERM: 'xterm' }, detached: true };
  const words = [process.execPath, PROGRAM, ...args];
  const child = onTerminal
    ? spawn('script', ['-qec', `exec ${words.map((word) => `'${word}'`).join(' ')}`, '/dev/null'], options)
    : spawn(words[0], words.slice(1), options);
  const ended = once(child, 'close');
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (output += data));
  await expect.poll(() => existsSync(join(dir, 'pids')), { timeout: 60_000 }).toBe(true);
  const pids = readFileSync(join(dir, 'pids'), 'utf8').split(' ').map(Number);
  stop(child, pids[0]);
  if (stop === STOPS['Ctrl-C on a terminal'].stop) await expect.poll(() => output, { timeout: 60_000 }).toContain('^C');
  if (stop === STOPS['a closed terminal'].stop) await ended;
  writeFile(join(dir, 'go'), '');
  await ended;
  await expect.poll(() => pids.every(isOver), { timeout: 60_000 }).toBe(true);
  return output;
}

const CASES = Object.keys(STOPS).flatMap((how) => ['an edit', 'an undo'].map((what) => [how, what]));

async function stopAtEach(points, [how, what]) {
  for (const point of points) {
    const site = await gerritSite({ notes: note('username:ci', 1), project: serviceUsers('ci') });
    const stateOf = () => [site.users.files(), site.projects.files(CONFIG)];
    const named = (name) => [note(`username:${name}`, 1), serviceUsers(name)];
    const edit = ['rename', 'ci', 'bot'];
    const words =
      what === 'an edit'
        ? edit
        : site.users
            .json(...edit)
            .undo.split(' ')
            .slice(1, 3);
    const [before, after] = what === 'an edit' ? [named('ci'), named('bot')] : [named('bot'), named('ci')];

    let output = await stopAt(point, STOPS[how], [...words, '--gerrit-site', site.dir]);
    const isTold = output.includes('To undo this edit:');
    const isUnchanged = JSON.stringify(stateOf()) === JSON.stringify(before);
    const next = site.idguard('fix', '--dry-run');
    expect(/stopped before it/.test(next.said), `${point}: ${output}`).toBe(!isTold && !isUnchanged);
    if (next.said.includes('printed its result'))
      expect(mustPaste(commandsIn(next.stdout), '/').stdout).toContain('To undo this edit:');
    if (how.startsWith('Ctrl-C') && point[1].includes('update-ref')) expect(isTold).toBe(true);
    if (!isTold) {
      const again = site.idguard(...words);
      expect(again, `${point}`).toMatchObject({ status: 0 });
      output = again.stdout;
    }
    expect(stateOf()).toEqual(after);
    expect(prose(site.idguard('plan').stdout)).not.toContain('stopped');
    expect(readdirSync(join(site.users.gitDir, 'idguard')).filter((name) => name.startsWith('edit-'))).toEqual([]);
    mustPaste(/idguard undo .*/.exec(output)[0].trim(), '/');
    expect(stateOf()).toEqual(before);
  }
}

const withTerminal = test.skipIf(!existsSync('/usr/bin/script'));
withTerminal('Ctrl-C on a terminal, between the two repositories', () => stopAtEach([['before', WRITES[2]]], CASES[0]));
withTerminal.for(CASES)('%s, at each write of %s', { tags: ['slow'] }, (each) => stopAtEach(POINTS, each));
