import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { shellLine, shellWord } from '../../advice/shell.js';
import { Advice } from '../../base/advice.js';
import { CannotRun, messageOf } from '../../base/errors.js';
import { count, listSome, shortId, show } from '../../base/text.js';
import { moveWorkTree } from '../../git/work-tree.js';
import { requireGit } from '../../site/require-git.js';
import type { Site } from '../../site/site.js';
import { ensureStateDirectory } from '../../site/state-directory.js';
import { checkOut } from '../record/checkout.js';
import { missingMoves } from '../record/progress.js';
import type { EditRecord, Move, RecordedMoves } from '../record/record.js';
import { Refusal } from '../refusal.js';

const MAX_LOCKS_IN_COMMAND = 5;

/** With `start` and `commit`, git aborts the transaction if its input is cut off. */
const transactionOf = (moves: Move[]): string =>
  ['start', ...moves.map(({ name, from, to }) => `update ${name} ${to} ${from}`), 'commit', ''].join('\n');

/** Returns the lock files that keep these refs from moving. A git process that is killed leaves them behind. */
function locksInTheWay({ repository: { location } }: Site, moves: Move[]): string[] {
  const refLocks = moves
    .filter(({ name }) => name !== 'HEAD')
    .map(({ name }) => join(location.commonDir, `${name}.lock`));
  return [
    ...refLocks,
    join(location.gitDir, 'HEAD.lock'),
    join(location.commonDir, 'reftable/tables.list.lock'),
  ].filter(existsSync);
}

/** Returns no command if there are many locks and their list cannot be saved, for example on a full disk. */
function commandsToDelete(site: Site, locks: string[]): string[] {
  if (locks.length <= MAX_LOCKS_IN_COMMAND) return [shellLine(['rm', '-f', ...locks])];
  try {
    const list = join(ensureStateDirectory(site.repository.location), 'locks');
    writeFileSync(list, locks.join('\0'));
    return [`xargs -0 rm -f <${shellWord(list)}`];
  } catch {
    return [];
  }
}

function failureToMove(site: Site, all: Move[], missing: Move[], cause: string): CannotRun {
  const state =
    missing.length === all.length
      ? `no ref of ${site.dir} could be updated`
      : `the edit is only partly written: of ${count(all.length, 'ref')} in ${site.dir}, ${count(missing.length, 'was', 'were')} not updated (${listSome(missing, ({ name }) => show(name))})`;
  const failure = new CannotRun(
    `${state}. The cause: ${cause.replace(/\.$/, '')}. Remove the cause, and run the same command again`,
  );
  const locks = locksInTheWay(site, missing);
  if (locks.length === 0) return failure;
  const text = `${count(locks.length, 'lock file is', 'lock files are')} in the way: ${listSome(locks, show, 3)}. Gerrit holds such a lock only for a moment. If the same files are still there after a minute, and no git process is running in this repository, they were left by a crash. Gerrit can keep running while you delete them`;
  failure.furtherAdvice.push(new Advice(text, ...commandsToDelete(site, locks)));
  return failure;
}

/**
 * Moves the `wanted` refs, and then verifies all the recorded ones. Git locks every ref before it moves the first, but
 * a full disk or a kill can still stop it halfway. Checked-out files are updated afterwards.
 */
export async function moveRefs(
  site: Site,
  record: EditRecord,
  recorded: RecordedMoves,
  wanted: Move[] = recorded.moves,
): Promise<void> {
  const git = requireGit(site);
  const { moves, needsCheckout } = recorded;
  if (needsCheckout) await moveWorkTree(git, moves[0].from, moves[0].to, '--dry-run');
  const cause = await git
    .run(['update-ref', '-m', `idguard: ${record.reason}`, '--stdin'], {
      input: transactionOf(wanted),
      isUnstoppable: true,
    })
    .then(() => 'git reported no error', messageOf);

  const missing = await missingMoves(site, moves);
  const isCommitted = missing[0]?.name !== moves[0].name;
  if (isCommitted && needsCheckout) await checkOut(site, record, recorded);
  if (missing.length === 0) return;
  const changed = missing.find(({ from, now }) => now !== from);
  if (changed && !isCommitted)
    throw new Refusal(
      `somebody else updated ${show(changed.name)} to ${shortId(changed.now)} during the edit. Run the command again`,
    );
  throw failureToMove(site, moves, missing, cause);
}
