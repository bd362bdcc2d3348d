// Usage: npm run bench [-- --accounts 30000,300000] [--gerrit-up-to N] [--huge N] [--runs N] [--dir DIR]
import { linkSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir, totalmem } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { execa } from 'execa';
import { release, VERSIONS } from '../gerrit/release.mjs';
import {
  addChangeRefs,
  addGroups,
  addPairs,
  addPushes,
  copyOf,
  siteToSwitch,
  tangled,
  undone,
  writePeople,
  writeRenamedPeople,
  writeUsernamePlan,
} from './copies.mjs';
import { measureClosing, measureLog } from './departures.mjs';
import { measureGerrit } from './gerrit.mjs';
import { measure, pairedRatio, summarise } from './measure.mjs';
import { measureRehearsals } from './provider.mjs';
import { git, RECENT, REF, stemOf } from './site.mjs';

const { values: options } = parseArgs({
  options: {
    accounts: { type: 'string', default: '30000,300000' },
    'gerrit-up-to': { type: 'string', default: '300000' },
    huge: { type: 'string' },
    runs: { type: 'string', default: '3' },
    dir: { type: 'string', default: join(tmpdir(), 'idguard-bench') },
  },
});
// Reading these doubles the start of every Node but the hook's, whose launcher unsets them.
delete process.env.NODE_EXTRA_CA_CERTS;
const sizes = options.accounts.split(',').filter(Boolean).map(Number);
const SHORT_RUNS = 11;
const CHANGE_REFS = 500_000;
const HOOK_RUNS = 41;
const TANGLE_SIZES = [3000, 30_000];
const APPLIED = /^Applied /;
const APPLIED_WITHOUT_LOCKOUT = /^Applied (?!.*Logins that stop working)/s;
const NO_EXISTING_ERRORS = /existing problems: (none|[\d,]+ warnings?)\n/;
const CLEAN = /^No problems found/;
const TO = ['--to', 'case-insensitive'];
const [root, [version]] = [resolve(options.dir), VERSIONS];
const scratch = join(root, 'scratch');
rmSync(scratch, { recursive: true, force: true });
mkdirSync(scratch, { recursive: true });

const jgitScan = await (await release(version)).program(resolve('test/bench/Baseline.java'));
const once = (command, settings) => measure(join(scratch, 'time'), command, settings);
const idguard = (args, expectOutput, settings) =>
  once([process.execPath, resolve('dist/idguard.cjs'), ...args], { expectOutput, cwd: scratch, ...settings });
const runs = new Map();
function record(work, size, run) {
  runs.set(`${work}/${size}`, [...(runs.get(`${work}/${size}`) ?? []), { ...run, output: undefined }]);
  console.error(`${work}, ${size}: ${run.seconds.toFixed(3)} s, ${Math.round(run.megabytes ?? 0)} MB`);
}
const dropIndex = ({ dir }) => rmSync(join(dir, 'idguard'), { recursive: true, force: true });
const migrate = (site) => undone(site, () => idguard(['-C', site.dir, 'migrate', ...TO], APPLIED));

/** Two copies of one site. Only `starred` has the refs for stars and draft comments. */
async function measureLookups(plain, starred) {
  const { accounts } = plain;
  await addChangeRefs(starred, CHANGE_REFS);
  const lookup = ({ dir }, text, expected = /Account 1000008: User 7,/) =>
    idguard(['-C', dir, 'lookup', text], expected);
  const name = `u${stemOf(7)}`;
  for (const site of [plain, starred]) lookup(site, name);
  for (let round = 0; round < Number(options.runs); round++) {
    record('lookup', accounts, lookup(plain, name));
    for (const [kind, text] of Object.entries({ username: name, address: `${name}@example.com`, number: '1000008' }))
      record(`lookup ${kind}`, accounts, lookup(starred, text, /Account 1000008: User 7,.*\d starred change/s));
  }
  record('lookup full name', accounts, lookup(plain, 'User 7'));
}

async function measureQuickWork(site) {
  const { dir, tip, accounts } = site;
  const [first, last] = await addPushes(site);
  // The hook is installed, and its index made, while the ref stands some commits back.
  await git(dir, ['update-ref', REF, `${tip}~${RECENT}`]);
  idguard(['install', dir, '--mode', 'case-insensitive'], NO_EXISTING_ERRORS);
  const index = join(dir, 'idguard/index');
  const staleIndex = join(scratch, 'stale.index');
  renameSync(index, staleIndex);
  await git(dir, ['update-ref', REF, tip]);
  idguard(['install', dir], NO_EXISTING_ERRORS);
  const currentIndex = join(scratch, 'current.index');
  renameSync(index, currentIndex);
  const bundled = join(scratch, `${accounts}-bundled.git`);
  await git(bundled, ['init', '--quiet', '--bare']);
  idguard(['install', bundled, '--bundle-node'], /Bundled Node: works/);
  const hook = (newTip, ref = REF, env = {}, hooksOf = dir) =>
    once([join(hooksOf, 'hooks/pre-receive')], {
      cwd: dir,
      env: { ...process.env, GIT_DIR: '.', ...env },
      input: `${tip} ${newTip} ${ref}\n`,
    });
  for (let round = 0; round < HOOK_RUNS; round++) {
    record('node', accounts, once([process.execPath, '-e', '']));
    rmSync(index, { force: true });
    linkSync(currentIndex, index);
    record('bundled', accounts, hook(first, REF, {}, bundled));
    for (const [work, file] of Object.entries({ current: currentIndex, stale: staleIndex })) {
      rmSync(index, { force: true });
      linkSync(file, index);
      record(work, accounts, hook(first));
    }
    record('other', accounts, hook(first, 'refs/heads/main'));
  }
  record('many', accounts, hook(last));
  record('without git', accounts, hook(first, REF, { PATH: '/nonexistent' }));
  dropIndex(site);
  record('cold', accounts, hook(first));

  idguard(['uninstall', dir], /^Uninstalled/);
  idguard(['-C', dir, 'lookup', `u${stemOf(7)}`], /: found/);
  for (let round = 0; round < SHORT_RUNS; round++) {
    record(
      'edit',
      accounts,
      await undone(site, () => idguard(['-C', dir, 'add', 'oauth:7', '--account', '1000007'], APPLIED)),
    );
    const removal = ['-C', dir, 'remove', `gerrit:u${stemOf(7)}`, `username:u${stemOf(7)}`];
    record('removal', accounts, await undone(site, () => idguard(removal, APPLIED)));
  }
}

/** `site` has one error for every 30 accounts. */
function measureBaseline(site) {
  const check = (...args) => ['check', site.dir, '--mode', 'case-sensitive', ...args];
  const known = join(scratch, 'known.json');
  writeFileSync(known, idguard(check('--format', 'json'), /"omitted": 0/, { expectStatus: 1 }).output);
  for (let round = 0; round < Number(options.runs); round++) {
    record('check errors', site.accounts, idguard(check(), /^Found [\d,]+ errors/, { expectStatus: 1 }));
    record('baseline', site.accounts, idguard(check('--baseline', known), /^No new problems/));
    record('csv', site.accounts, idguard(check('--format', 'csv'), /^id,/, { expectStatus: 1 }));
  }
}

async function measurePeople(site) {
  const { dir, accounts } = site;
  const [people, plan] = [writePeople(join(scratch, 'people.csv'), accounts), join(scratch, 'plan.txt')];
  const timed = (work, args, expectOutput, settings) => {
    dropIndex(site);
    const run = idguard(['-C', dir, ...args], expectOutput, settings);
    record(work, accounts, run);
    return run.output;
  };
  timed('list', ['list'], /^account /);
  timed('logins', ['logins', people], /^([\d,]+) of \1 people would have a problem/, { expectStatus: 1 });
  writeFileSync(plan, timed('new keys', ['plan', '--people', people], /^add /m));
  await undone(site, () => timed('apply new keys', ['apply', plan], APPLIED));
}

/** Applies a plan, and takes it back. Each pair of runs has a `migrate` beside it. */
async function measureApplyAndUndo(kind, site, unmigrated, { apply, expected, back, setConfig }) {
  for (let round = 0; round < Number(options.runs); round++) {
    await undone(site, async () => {
      dropIndex(site);
      record(`apply ${kind}`, site.accounts, idguard(apply, expected));
      setConfig?.(true);
      const commit = await git(site.dir, ['rev-parse', REF]);
      record(`undo ${kind}`, site.accounts, idguard([...(back ?? ['-C', site.dir]), 'undo', commit], APPLIED));
      setConfig?.(false);
    });
    dropIndex(unmigrated);
    record(`migrate beside ${kind}`, site.accounts, await migrate(unmigrated));
  }
}

/** Everybody gets a new gerrit: name. Returns the arguments that apply the plan. */
async function measureRenaming(kind, site, unmigrated, domain, { there = ['-C', site.dir], ...settings } = {}) {
  const people = ['--people', writeRenamedPeople(join(scratch, 'people.csv'), site.accounts, domain)];
  const plan = join(scratch, 'plan.txt');
  writeFileSync(plan, idguard([...there, 'plan', ...people], /^rename gerrit:/m).output);
  const apply = [...there, 'apply', plan, ...people];
  await measureApplyAndUndo(kind, site, unmigrated, { apply, expected: APPLIED_WITHOUT_LOCKOUT, ...settings });
  return apply;
}

async function measureWholeSite(migrated, unmigrated, messy) {
  const { dir, accounts } = migrated;
  const withoutIndex = (site, work) => dropIndex(site) ?? work();
  record(
    'JGit',
    accounts,
    once([...jgitScan, dir], { expectOutput: new RegExp(`^${3 * accounts} notes, 0 faults`, 'm') }),
  );
  const pipeline = `git ls-tree -r --object-only ${REF} | git cat-file --batch --buffer | wc -c`;
  record(
    'git',
    accounts,
    once(['sh', '-c', pipeline], { expectOutput: /^\d{7,}\n$/, env: { ...process.env, GIT_DIR: dir } }),
  );

  record(
    'check',
    accounts,
    withoutIndex(migrated, () => idguard(['check', dir], CLEAN)),
  );
  record('migrate', accounts, await withoutIndex(unmigrated, () => migrate(unmigrated)));
  await measurePeople(migrated);

  const plan = withoutIndex(messy, () => idguard(['-C', messy.dir, 'plan', ...TO], /^\? merge/m));
  record('plan', accounts, plan);
  writeFileSync(
    join(scratch, 'plan.txt'),
    plan.output.replace(/^\? (?!merge).*\n/gm, '').replace(/^\? (.*\n)(\? .*\n)*/gm, '$1'),
  );
  record(
    'apply',
    accounts,
    await undone(messy, () => idguard(['-C', messy.dir, 'apply', join(scratch, 'plan.txt')], APPLIED)),
  );
}

for (const accounts of sizes) {
  const copy = (name, lowerCased) => copyOf(root, accounts, lowerCased, join(scratch, `${accounts}-${name}.git`));
  const sites = [
    await addGroups(await copy('migrated', true)),
    await copy('unmigrated', false),
    await addPairs(await addGroups(await copy('messy', false))),
  ];
  await measureLookups(sites[0], await addGroups(await copy('starred', true)));
  await measureQuickWork(sites[0]);
  const tools = { scratch, rounds: SHORT_RUNS, idguard, once, record: (work, run) => record(work, accounts, run) };
  await measureClosing(sites[0], tools);
  await measureLog(await copy('history', true), tools);
  for (let round = 0; round < Number(options.runs); round++) await measureWholeSite(...sites);
  measureBaseline(await addPairs(await addGroups(await copy('errors', false)), 60));
  await measureRenaming('names', sites[0], sites[1], 'example.com');
  await measureRenaming('addresses', sites[0], sites[1], 'new.example.com');
  const apply = ['-C', sites[0].dir, 'apply', writeUsernamePlan(join(scratch, 'plan.txt'), accounts)];
  await measureApplyAndUndo('usernames', sites[0], sites[1], { apply, expected: APPLIED });
  const siteDir = join(scratch, `${accounts}-site`);
  const settings = await siteToSwitch(siteDir);
  const served = await addGroups(await copyOf(root, accounts, false, join(siteDir, 'git/All-Users.git')));
  const inRunbook = await measureRenaming('switch', served, sites[1], 'new.example.com', settings);
  dropIndex(served);
  record('apply json', accounts, await undone(served, () => idguard([...inRunbook, '--format', 'json'], /"ok": true/)));
  await measureRehearsals({
    root,
    siteDir: join(scratch, `${accounts}-keycloak`),
    accounts,
    rounds: Number(options.runs),
    idguard,
    record: (work, run) => record(work, accounts, run),
  });
}
if (options.huge) {
  const site = await copyOf(root, Number(options.huge), false, join(scratch, 'huge.git'));
  record('migrate', site.accounts, await migrate(site));
}
for (const count of TANGLE_SIZES) {
  for (const [kind, ...args] of [
    ['chain', 'fix', '--mode', 'case-insensitive'],
    ['emails', 'fix', '--mode', 'case-insensitive'],
    ['keys', 'migrate', ...TO],
  ]) {
    const dir = await tangled(join(scratch, `${kind}-${count}.git`), kind, count);
    record(
      kind,
      count,
      idguard(['-C', dir, ...args, '--dry-run'], /errors\s+below\s+remain|stored\s+more\s+than\s+once/, {
        expectStatus: 1,
      }),
    );
  }
  for (const [kind, expected, ...args] of [
    ['ids', /^Dry run/, 'rename', 'u0', 'other', '--dry-run'],
    ['spellings', /^\? rename/m, 'plan'],
  ]) {
    const dir = await tangled(join(scratch, `${kind}-${count}.git`), kind, count);
    record(kind, count, idguard(['-C', dir, ...args, '--mode', 'case-sensitive'], expected));
  }
}
for (const accounts of sizes.filter((each) => each <= Number(options['gerrit-up-to']))) {
  const install = (site, command = 'install') => idguard([command, '--gerrit-site', site], /installed/i);
  await measureGerrit(version, root, accounts, install, (work, run) => record(work, accounts, run));
}

const WORK = {
  'Gerrit push, default': 'Gerrit: a push of one external ID',
  'Gerrit push, full': 'Gerrit: the same, all accounts cached',
  'skip-validation': 'Gerrit: the same, checked only by idguard',
  current: 'hook: one external ID',
  bundled: 'hook: the same, with a bundled Node',
  stale: `hook: one external ID, after ${RECENT} first logins`,
  many: 'hook: 1,000 commits of one external ID',
  cold: 'hook: no index yet',
  'without git': 'hook: one external ID, on a host without git',
  other: 'hook: another ref',
  node: 'starting Node with no program',
  'Gerrit audit, default': 'Gerrit: check of all external IDs',
  'Gerrit audit, full': 'Gerrit: the same, all accounts cached',
  JGit: 'JGit: reading all external IDs once',
  git: 'git: reading all external IDs once',
  check: '`check`',
  'check errors': '`check`, 1 error in 30 accounts',
  baseline: '`check --baseline`, all of those known',
  csv: '`check --format csv` of those',
  'Gerrit migrate': 'Gerrit: its offline migrator, with its reindex',
  migrate: '`migrate`',
  plan: '`plan`, 1 pair in 100 accounts',
  apply: '`apply` of that plan',
  list: '`list`',
  logins: '`logins`, one person for each account',
  'rehearsal CSV': '`logins` for a change to Keycloak, from CSV',
  'rehearsal JSON': "the same, from Keycloak's JSON",
  'rehearsal projects': 'the same from CSV, with 10,000 projects',
  'new keys': '`plan --people`, a new external ID for each',
  'apply new keys': '`apply` of those external IDs',
  'apply names': '`apply --people`, a new login name for each',
  'undo names': '`undo` of that',
  'apply addresses': '`apply --people`, a new email address too',
  'undo addresses': '`undo` of that, with the email addresses',
  'apply switch': '`apply` in a change of provider, with a migration',
  'undo switch': '`undo` in a change of provider',
  'apply json': '`apply --format json` in a change of provider',
  'apply usernames': '`apply`, a new username for each',
  'undo usernames': '`undo` of those usernames',
  'Gerrit reindex': 'Gerrit: offline reindex of the accounts',
  lookup: '`lookup`, with an index',
  'lookup username': '`lookup` by username, with stars and drafts',
  'lookup address': '`lookup` by email address, the same',
  'lookup number': '`lookup` by account number, the same',
  'lookup full name': '`lookup` by full name',
  edit: '`add` of one external ID, with an index',
  removal: '`remove` of a login',
  merge: '`merge`',
  close: '`close`',
  'close many': '`apply` of a plan that closes 10,000 accounts',
  log: '`log`, with one commit for each account',
  'log name': '`log NAME`, the same',
  'git log': "git: the log of that name's files",
};
const TANGLES = {
  chain: '`fix`: a chain of moves',
  emails: '`fix`: one shared email address',
  keys: '`migrate`: one shared external ID',
  ids: '`rename`: one account has them all',
  spellings: '`plan`: spellings of one username',
};
const row = (...cells) => console.log(`| ${cells.join(' | ')} |`);

function cell(measured) {
  if (!measured) return 'not run';
  const { seconds, megabytes } = summarise(measured);
  return [`${seconds.toFixed(seconds < 1 ? 3 : 1)} s`, megabytes && `${Math.round(megabytes)} MB`, measured[0].note]
    .filter(Boolean)
    .join(', ');
}

function table(labels, columns, unit) {
  console.log();
  row('work', ...columns.map((size) => `${size.toLocaleString('en')} ${unit}`));
  row(...Array(columns.length + 1).fill('---'));
  for (const [work, label] of Object.entries(labels))
    row(label, ...columns.map((size) => cell(runs.get(`${work}/${size}`))));
}

function ratios() {
  console.log();
  row('ratio', ...sizes.map((size) => `${size.toLocaleString('en')} accounts`));
  row(...Array(sizes.length + 1).fill('---'));
  for (const [work, floor] of [
    ['current', 'node'],
    ['stale', 'node'],
    ['bundled', 'current'],
    ['check', 'git'],
    ['close', 'merge'],
    ['log', 'edit'],
    ['log name', 'git log'],
    ['baseline', 'check errors'],
    ['rehearsal JSON', 'rehearsal CSV'],
    ...['names', 'addresses', 'switch', 'usernames'].flatMap((kind) =>
      ['apply', 'undo'].map((verb) => [`${verb} ${kind}`, `migrate beside ${kind}`]),
    ),
  ]) {
    const ratioAt = (size) => pairedRatio(runs.get(`${work}/${size}`), runs.get(`${floor}/${size}`)).toFixed(2);
    row(`${WORK[work]} / ${WORK[floor] ?? WORK.migrate}`, ...sizes.map(ratioAt));
  }
}

console.log(`${availableParallelism()} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB`);
console.log(`Node ${process.version}, ${(await execa('git', ['--version'])).stdout}, Gerrit ${version}`);
table(WORK, sizes, 'accounts');
ratios();
if (options.huge) table({ migrate: WORK.migrate }, [Number(options.huge)], 'accounts');
table(TANGLES, TANGLE_SIZES, 'notes');
rmSync(scratch, { recursive: true });
