// Usage: npm run bench [-- --accounts 300,30000,300000,3000000] [--dir DIR] [--runs N]
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir, totalmem } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { execa } from 'execa';
import { compileJava } from '../support/java.mjs';
import { measure, summarise } from './measure.mjs';
import {
  commitCommand,
  ensureSite,
  FIRST_ACCOUNT,
  fileCommand,
  git,
  note,
  RECENT,
  REF,
  SPARE_ACCOUNTS,
} from './site.mjs';

const { values: options } = parseArgs({
  options: {
    accounts: { type: 'string', default: '300,30000,300000' },
    dir: { type: 'string', default: join(tmpdir(), 'idguard-bench') },
    runs: { type: 'string', default: '3' },
  },
});
const sizes = options.accounts.split(',').map(Number);
const longRuns = Number(options.runs);
const SHORT_RUNS = 21;
const LARGE = 300_000;
const NO_GIT = { PATH: '/nonexistent' };
const CLEAN = /^checked.*\n0 errors, 0 warnings/;
const program = resolve('dist/idguard.cjs');
const scratch = join(resolve(options.dir), 'scratch');
rmSync(scratch, { recursive: true, force: true });
mkdirSync(scratch, { recursive: true });
const baseline = ['java', ...compileJava('test/bench/Baseline.java', 'Baseline', scratch)];
const once = (command, settings) => measure(join(scratch, 'time'), command, settings);
const idguard = (...args) => [process.execPath, program, ...args];

/** A throwaway copy of a site, with the hook installed while the ref stood RECENT commits back. */
async function prepare(accounts, lowerCased) {
  const dir = join(scratch, `${accounts}-${lowerCased}.git`);
  await execa('cp', ['-a', await ensureSite(resolve(options.dir), accounts, lowerCased), dir]);
  const tip = await git(dir, ['rev-parse', REF]);
  await git(dir, ['update-ref', REF, `${tip}~${RECENT}`]);
  once(idguard('install', dir, '--mode', lowerCased ? 'case-insensitive' : 'migration'), {
    expectOutput: /: 0 errors/,
  });
  await git(dir, ['update-ref', REF, tip]);

  const commits = Array.from({ length: SPARE_ACCOUNTS }, (_, index) => {
    const added = note(
      `username:New${index}`,
      FIRST_ACCOUNT + accounts + index,
      { email: `new${index}@example.com` },
      true,
    );
    return commitCommand('refs/bench/push', 10_000 + index, index === 0 && tip) + fileCommand(added, accounts);
  });
  await git(dir, ['fast-import', '--quiet'], { input: commits.join('') });
  const [first, last] = (
    await git(dir, ['rev-parse', `refs/bench/push~${SPARE_ACCOUNTS - 1}`, 'refs/bench/push'])
  ).split('\n');
  const hook = (newTip, ref = REF, env = {}) =>
    once(['hooks/pre-receive'], {
      cwd: dir,
      env: { ...process.env, GIT_DIR: '.', ...env },
      input: `${tip} ${newTip} ${ref}\n`,
    });
  return { dir, tip, first, last, hook };
}

/** Runs the hook with a launcher whose Node only leaves a trace. */
function startsNode({ dir, hook, first }, ref) {
  const launcher = join(dir, 'hooks/pre-receive');
  const original = readFileSync(launcher, 'utf8');
  const [standIn, trace] = [join(scratch, 'node'), join(scratch, 'node-was-started')];
  rmSync(trace, { force: true });
  writeFileSync(standIn, `#!/bin/sh\n: >'${trace}'\n`, { mode: 0o755 });
  writeFileSync(launcher, original.replace(/^node=.*$/m, `node='${standIn}'`));
  hook(first, ref);
  writeFileSync(launcher, original);
  return existsSync(trace);
}

const runs = new Map();
const record = (work, accounts, run) =>
  runs.set(`${work}/${accounts}`, [...(runs.get(`${work}/${accounts}`) ?? []), run]);
const result = (work, accounts) => runs.has(`${work}/${accounts}`) && summarise(runs.get(`${work}/${accounts}`));

const sites = [];
for (const accounts of sizes) sites.push([accounts, await prepare(accounts, true), await prepare(accounts, false)]);

// The sizes take turns, so that a slow spell of the machine hits them alike.
for (let round = 0; round < SHORT_RUNS; round++) {
  for (const [accounts, migrated, unmigrated] of sites) {
    record('warm', accounts, migrated.hook(migrated.first));
    record('migration', accounts, unmigrated.hook(unmigrated.first));
    record('other', accounts, migrated.hook(migrated.first, 'refs/heads/main'));
  }
}
for (let round = 0; round < longRuns; round++) {
  for (const [accounts, migrated] of sites) {
    record('many', accounts, migrated.hook(migrated.last));
    if (accounts <= LARGE) record('warm without git', accounts, migrated.hook(migrated.first, REF, NO_GIT));
    if (accounts <= LARGE / 10) {
      record('check without git', accounts, once(idguard('check', migrated.dir), { env: NO_GIT, expectOutput: CLEAN }));
    }
  }
}
for (let round = 0; round < longRuns; round++) {
  for (const [accounts, migrated, unmigrated] of sites) {
    // Beyond the size of the targets, one round already takes several minutes.
    if (accounts > LARGE && round > 0) continue;
    console.error(`round ${round + 1} of ${longRuns}, ${accounts} accounts`);
    record(
      'baseline',
      accounts,
      once([...baseline, migrated.dir], { expectOutput: new RegExp(`^${3 * accounts} notes, 0 faults`) }),
    );
    record('check', accounts, once(idguard('check', migrated.dir), { expectOutput: CLEAN }));
    rmSync(join(migrated.dir, 'idguard'), { recursive: true });
    record('cold', accounts, migrated.hook(migrated.first));
    const packs = join(unmigrated.dir, 'objects/pack');
    const oldPacks = readdirSync(packs);
    const migrate = idguard('-C', unmigrated.dir, 'migrate', '--to', 'case-insensitive');
    record('migrate', accounts, once(migrate, { expectOutput: /^committed/m }));
    await git(unmigrated.dir, ['update-ref', REF, unmigrated.tip]);
    for (const name of readdirSync(packs).filter((each) => !oldPacks.includes(each))) rmSync(join(packs, name));
  }
}

const WORK = {
  baseline: 'JGit baseline',
  warm: `hook, one note, index ${RECENT} commits stale`,
  migration: 'the same, unmigrated site in `migration` mode',
  many: 'hook, 1,000 one-note commits',
  other: 'hook, another ref',
  cold: 'hook, no index yet',
  check: '`check`',
  migrate: '`migrate`',
  'warm without git': 'without git: hook, one note',
  'check without git': 'without git: `check`',
};
const number = (value) => value.toLocaleString('en');
const row = (...cells) => console.log(`| ${cells.join(' | ')} |`);
const version = async (command) => (await execa(command, ['--version'])).stdout.split('\n')[0];
console.log(`${availableParallelism()} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB`);
console.log(`Node ${process.version}, ${await version('git')}, ${await version('java')}\n`);
row('work', ...sizes.map((accounts) => `${number(accounts)} accounts`));
row(...Array(sizes.length + 1).fill('---'));
for (const [work, label] of Object.entries(WORK)) {
  const cell = ({ seconds, megabytes }) => `${seconds.toFixed(seconds < 1 ? 3 : 2)} s, ${Math.round(megabytes)} MB`;
  row(label, ...sizes.map((accounts) => (result(work, accounts) ? cell(result(work, accounts)) : 'not run')));
}

if (sizes.includes(LARGE)) {
  const target = (label, value, most) =>
    value &&
    row(label, Number(value.toPrecision(3)), Number(most.toPrecision(3)), value <= most ? 'met' : '**missed**');
  const ratio = (above, below) => above && below && above.seconds / below.seconds;
  const toBaseline = (work, most) =>
    target(`${WORK[work]}, to the baseline`, ratio(result(work, LARGE), result('baseline', LARGE)), most);
  console.log();
  row(`at ${number(LARGE)} accounts`, 'measured', 'target, at most', '');
  row('---', '---', '---', '---');
  for (const work of ['warm', 'migration']) {
    toBaseline(work, 1 / 40);
    target('... to itself at 300 accounts', ratio(result(work, LARGE), result(work, 300)), 1.5);
  }
  for (const [work, most] of Object.entries({ many: 1 / 5, cold: 0.6, check: 0.6, migrate: 1.5 }))
    toBaseline(work, most);
  target('warm hook, MB', Math.max(result('warm', LARGE).megabytes, result('migration', LARGE).megabytes), 150);
  target('`check`, MB', result('check', LARGE).megabytes, 600);
  for (const [small, large] of [
    [LARGE / 10, LARGE],
    [LARGE, LARGE * 10],
  ]) {
    for (const [work, label, most] of [
      ['check', '`check`', 12],
      ['warm', 'warm hook', 1.5],
    ]) {
      target(
        `${label}, ${number(large)} to ${number(small)} accounts`,
        ratio(result(work, large), result(work, small)),
        most,
      );
    }
  }
  console.log(
    `\nCores in use: ${result('check', LARGE).cores.toFixed(1)} by check, ${result('cold', LARGE).cores.toFixed(1)} by a hook with no index`,
  );
}
const [[, site]] = sites;
console.log(
  `Node is started for another ref: ${startsNode(site, 'refs/heads/main')}; for ours: ${startsNode(site, REF)}`,
);
rmSync(scratch, { recursive: true });
