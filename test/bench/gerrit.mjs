// The same work, done by a real Gerrit on the generated accounts.
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { Gerrit } from '../gerrit/server.mjs';
import { commitCommand, ensureSite, FIRST_ACCOUNT, fileCommand, git, note, REF } from './site.mjs';

const HEAP = ['-Xmx12g'];
const seconds = (work) => {
  const start = performance.now();
  const outcome = work();
  return { seconds: (performance.now() - start) / 1000, outcome };
};

/** Lays the generated accounts and notes into a new site, beside its admin's. */
async function populate(gerrit, source, accounts) {
  const dir = join(gerrit.dir, 'git/All-Users.git');
  const paths = (await git(dir, ['ls-tree', '-r', '--name-only', REF])).split('\n');
  const adminNotes = await Promise.all(
    paths.map(async (id) => ({ id, text: `${await git(dir, ['cat-file', 'blob', `${REF}:${id}`])}\n` })),
  );
  await execa('cp', ['-aln', `${source}/objects/.`, join(dir, 'objects')]);
  await git(dir, ['pack-refs', '--all']);
  const lines = [dir, source].flatMap((each) =>
    readFileSync(join(each, 'packed-refs'), 'utf8')
      .split('\n')
      .filter((line) => /^\w/.test(line)),
  );
  writeFileSync(
    join(dir, 'packed-refs'),
    `${lines.sort((left, right) => (left.slice(41) < right.slice(41) ? -1 : 1)).join('\n')}\n`,
  );
  const input =
    commitCommand(REF, 30_000, await git(source, ['rev-parse', REF])) +
    adminNotes.map((each) => fileCommand(each, accounts)).join('');
  await git(dir, ['fast-import', '--quiet', '--force'], { input });
  return dir;
}

/** Pushes one new note over HTTP, from a repository that shares the site's objects. */
async function push(gerrit, dir, accounts, index, ...options) {
  const client = join(gerrit.root, 'client.git');
  await git(client, ['init', '--quiet', '--bare']);
  writeFileSync(join(client, 'objects/info/alternates'), `${dir}/objects\n`);
  const added = note(
    `username:new${index}`,
    FIRST_ACCOUNT + accounts + index,
    { email: `new${index}@example.com` },
    true,
  );
  // Later than every account's commit, as a real push is. JGit's walk past newer ones takes quadratic time.
  const commit = commitCommand(REF, 2 * accounts + 40_000, await git(dir, ['rev-parse', REF])).replace(
    'Gerrit <gerrit@',
    'admin <admin@',
  );
  await git(client, ['fast-import', '--quiet', '--force'], { input: commit + fileCommand(added, accounts) });
  const args = ['--git-dir', client, 'push', ...options, gerrit.remote('All-Users'), `${REF}:${REF}`];
  const run = seconds(() =>
    spawnSync('git', args, { encoding: 'utf8', env: { ...process.env, no_proxy: '127.0.0.1' } }),
  );
  if (run.outcome.status === 0) return run;
  if (!/deadline|timeout/i.test(run.outcome.stderr)) throw new Error(run.outcome.stderr);
  return { ...run, note: 'refused at its deadline' };
}

/** Calls `record(work, run)` for each measurement. Gerrit's migrator comes first, and also builds the accounts index. */
export async function measureGerrit(version, root, accounts, install, record) {
  const gerrit = await Gerrit.create(version, { mode: 'case-sensitive', javaOptions: HEAP });
  try {
    const dir = await populate(gerrit, await ensureSite(root, accounts, false), accounts);
    record(
      'Gerrit migrate',
      seconds(() => gerrit.program('ChangeExternalIdCaseSensitivity', '--batch')),
    );
    record(
      'Gerrit reindex',
      seconds(() => gerrit.program('reindex', '--index', 'accounts')),
    );
    let pushes = 0;
    for (const cache of ['default', 'full']) {
      if (cache === 'full') gerrit.configure({ 'cache.accounts.memoryLimit': 2 * accounts });
      await gerrit.start();
      const audit = () => seconds(() => gerrit.problems({ check_account_external_ids: {} }));
      // The first audit fills the cache, where it can.
      const audits = cache === 'full' ? [audit(), audit()] : [audit()];
      if (audits.some(({ outcome }) => outcome.length > 0))
        throw new Error(`Gerrit finds faults: ${audits[0].outcome[0]}`);
      record(`Gerrit audit, ${cache}`, audits.at(-1));
      if (cache === 'full') {
        gerrit.allowSkipValidation();
        install(gerrit.dir);
        record('skip-validation', await push(gerrit, dir, accounts, pushes++, '-o', 'skip-validation'));
        install(gerrit.dir, 'uninstall');
      }
      record(`Gerrit push, ${cache}`, await push(gerrit, dir, accounts, pushes++));
      await gerrit.stop('SIGKILL');
    }
  } finally {
    await gerrit.destroy();
  }
}
