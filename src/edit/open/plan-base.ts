import { CannotRun, formatNumber, shortId } from '../../base/messages.js';
import { sha1 } from '../../base/sha1.js';
import { isReadable } from '../../gerrit/note.js';
import { readCommit } from '../../git/commit.js';
import { ignoreMissing } from '../../git/objects.js';
import { Refusal } from '../refusal.js';
import type { OpenEdit } from '../request.js';
import { accountsNamedBy, type Step } from '../step.js';

export const NEW_PLAN_ADVICE = 'If you have not applied this plan already, make a new one';

/** A plan with up to this many outdated lines is run line by line, so that every failure is listed. */
const MAX_STALE_LINES_TRIED = 1000;

/**
 * Returns the accounts whose keys or emails differ from those at the base of the plan. Refuses a long plan if most of
 * its lines are outdated, as they are once it is applied.
 */
export async function accountsChangedSince({ site, notes, planBase, steps }: OpenEdit): Promise<Set<number>> {
  if (!notes || !planBase) return new Set();
  const base = await readCommit(site.repository.objects, planBase).catch(ignoreMissing);
  if (!base)
    throw new CannotRun(
      `the plan was made from commit ${shortId(planBase)}, which ${site.dir} does not have. Fetch that commit, or make the plan in this repository`,
    );
  // Each account has a sum. An added note adds its hash and a removed note subtracts it, so no note has to be kept.
  const sums = new Map<number, number>();
  await notes.index.reader.visitChangedFiles(base.tree, notes.tree, (note, side) => {
    if (!isReadable(note)) return;
    const { account, key, email } = note.content;
    const hash = Number.parseInt(sha1(`${key}\n${email}`).slice(0, 10), 16);
    sums.set(account, (sums.get(account) ?? 0) + (side === 'added' ? hash : -hash));
  });
  const changed = new Set([...sums.keys()].filter((account) => sums.get(account) !== 0));
  if (changed.size <= MAX_STALE_LINES_TRIED) return changed;
  const linesIn = (some: Step[]): number => new Set(some.map(({ line }) => line)).size;
  const stale = linesIn(steps.filter((step) => accountsNamedBy(step).some((account) => changed.has(account))));
  if (stale <= MAX_STALE_LINES_TRIED || 2 * stale <= linesIn(steps)) return changed;
  throw new Refusal(
    `${formatNumber(stale)} of the plan's ${formatNumber(linesIn(steps))} lines are about accounts whose external IDs have changed since the plan was made. ${NEW_PLAN_ADVICE}`,
  );
}
