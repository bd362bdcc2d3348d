// Moves the refs of one or two repositories. All are locked before the first moves, so a conflict changes nothing.

import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gitCommand } from '../../advice/git.js';
import { shellLine, shellWord } from '../../advice/shell.js';
import { Advice, CannotRun, count, listSome, messageOf, show } from '../../base/messages.js';
import { USER_REFS } from '../../gerrit/refs.js';
import { isCommitOnRef } from '../../git/commit.js';
import { ZERO_OID } from '../../git/objects.js';
import { type LockedRefs, lockRefs, type Move } from '../../git/refs.js';
import { moveWorkTree } from '../../git/work-tree.js';
import type { Site } from '../../site/site.js';
import { ensureStateDirectory } from '../../site/state-directory.js';
import { type EditRecord, type RecordedMoves, saveRecord } from '../record/record.js';
import { Conflict, Refusal } from '../refusal.js';

/** With more refs than this, listing all user refs is quicker than looking each up. */
const MAX_SINGLE_LOOKUPS = 200;
const MAX_LOCKS_IN_COMMAND = 5;

/** A ref, and the commit that the edit has found there. */
type SeenRef = Pick<Move, 'name' | 'from'>;

export interface RefsRead {
  site: Site;
  /** The refs that the edit has only read. */
  read?: SeenRef[];
}

export type RefUpdates = RefsRead & Pick<RecordedMoves, 'moves' | 'needsCheckout'>;

/** Returns each ref with the commit that it has now. */
export async function withCurrentCommits<T extends SeenRef>({ repository }: Site, refs: T[]): Promise<[T, string][]> {
  const listed = new Map<string, string | undefined>();
  if (refs.length > MAX_SINGLE_LOOKUPS) repository.refs.forEach(USER_REFS, (name, oid) => listed.set(name, oid));
  if (refs.some(({ name }) => name === 'HEAD')) listed.set('HEAD', await repository.resolve('HEAD'));
  return refs.map((ref) => [ref, listed.get(ref.name) ?? repository.refs.get(ref.name) ?? ZERO_OID]);
}

/** Returns the moves that have not happened. A ref that has later commits on top of the edit's counts as moved. */
export async function missingMoves(site: Site, moves: Move[]): Promise<Move[]> {
  const missing: Move[] = [];
  for (const [move, now] of await withCurrentCommits(site, moves))
    if (now === move.from || (now !== move.to && !(await isCommitOnRef(site.repository, move.name, move.to))))
      missing.push(move);
  return missing;
}

async function requireUnchanged(site: Site, refs: SeenRef[]): Promise<void> {
  for (const [{ name, from }, now] of await withCurrentCommits(site, refs)) if (now !== from) throw new Conflict(name);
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

/** Names the lock files that keep the refs from moving. A git process that is killed leaves them behind. */
function failureToLock({ site, moves }: RefUpdates, cause: unknown): CannotRun {
  const { commonDir, gitDir } = site.repository.location;
  const failure = new CannotRun(
    `the refs of ${site.dir} could not be locked, so this run changed nothing. ${messageOf(cause)}`,
  );
  const locks = [
    ...moves.filter(({ name }) => name !== 'HEAD').map(({ name }) => join(commonDir, `${name}.lock`)),
    join(gitDir, 'HEAD.lock'),
    join(commonDir, 'reftable/tables.list.lock'),
  ].filter(existsSync);
  if (locks.length === 0) return failure;
  const text = `${count(locks.length, 'lock file is', 'lock files are')} in the way: ${listSome(locks, show, 3)}. Gerrit holds such a lock only for a moment. If the same files are still there after a minute, and no git process is running in this repository, they were left by a crash. Gerrit can keep running while you delete them`;
  failure.furtherAdvice.push(new Advice(text, ...commandsToDelete(site, locks)));
  return failure;
}

/** Updates the checked-out files to the first ref's new commit, if that is checked out. This may be repeated. */
export async function checkOut({ site, needsCheckout, moves: [{ from, to }] }: RefUpdates): Promise<void> {
  if (!needsCheckout || (await site.repository.resolve('HEAD')) !== to) return;
  await moveWorkTree(site.requireGit(), from, to).catch(() => {
    throw new Refusal(
      'the edit is committed, but the checked-out files could not all be updated. Do not commit those files. When no git process is running here, restore them with',
      shellLine(['rm', '-f', join(site.repository.location.gitDir, 'index.lock')]),
      gitCommand(site, 'reset', '--quiet', '--hard'),
    );
  });
}

/**
 * Throws a `Conflict` if somebody else has changed a ref. The record is saved before the first ref moves. The refs that
 * were only read are compared at that point and are not locked, because a large edit reads every account.
 */
export async function moveRefs(record: EditRecord, updates: RefUpdates[], alsoRead: RefsRead[]): Promise<void> {
  const locked: LockedRefs[] = [];
  try {
    for (const update of updates) {
      const { site, moves, needsCheckout } = update;
      const git = site.requireGit();
      if (needsCheckout) await moveWorkTree(git, moves[0].from, moves[0].to, '--dry-run');
      const lock = await lockRefs(git, moves, `idguard: ${record.reason}`).catch(async (error) => {
        await requireUnchanged(site, moves);
        throw failureToLock(update, error);
      });
      locked.push(lock);
    }
    for (const { site, read = [] } of [...updates, ...alsoRead]) await requireUnchanged(site, read);
    saveRecord(record);
    for (const [place, { site, moves }] of updates.entries()) {
      await locked[place]?.commit();
      // Some releases of git exit with 0 although they could not write a ref.
      if ((await missingMoves(site, moves)).length > 0)
        throw new CannotRun(`git has not updated all refs of ${site.dir}`);
    }
  } finally {
    for (const lock of locked) await lock.release();
  }
}
