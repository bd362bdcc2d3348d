// The rules on what an update takes away. They look at its two ends only, which is all that Gerrit ever loads.

import { uniq } from 'es-toolkit';
import { groupBy, subtract } from '../base/collections.js';
import { type Account, emailsOf } from '../gerrit/account.js';
import { lowerCase } from '../gerrit/lower-case.js';
import { accountOf, accountsOf, type NoteChanges } from '../gerrit/note.js';
import { accountFaults, type Fault, faultsOf } from '../rules/faults.js';
import { deletedNotes, FEWEST_FOR_MASS_REMOVAL } from '../rules/mass-removal.js';
import type { RuleName } from '../rules/table.js';
import { isTakeover, overwrites } from '../rules/username-takeover.js';
import { accountHash, keyHash } from '../site/index/hashes.js';
import type { Comparison } from './comparison.js';
import { newFaults } from './new-faults.js';
import type { NotesCheck } from './notes-check.js';
import type { Update } from './steps.js';

/** The ids whose note a commit deletes, renames or openly gives to another account. */
export function idsFreedBy(changes: NoteChanges): (string | undefined)[] {
  const kept = overwrites(changes).filter(
    ([before, after]) =>
      isTakeover(before, after) ||
      (before.content.account === after.content.account &&
        lowerCase(before.content.key) === lowerCase(after.content.key)),
  );
  const keptIds = new Set(kept.map(([before]) => before.entry.id));
  return changes.removed.map(({ entry }) => entry.id).filter((id) => !keptIds.has(id));
}

/** The keys that were there before, among the names that are overwritten. */
async function earlierKeys({ index }: NotesCheck, update: Update, changes: NoteChanges): Promise<Set<string>> {
  const hashes = overwrites(changes).flatMap(([before, after]) =>
    isTakeover(before, after) ? keyHash(after.content.key) : [],
  );
  const owned = new Set<string>();
  for (const tree of uniq([index.tree, ...update.startTrees])) {
    for (const note of await index.find(tree, hashes)) owned.add(note.content.key);
  }
  return owned;
}

/** Counts only as far as mass-removal needs. */
async function notesBefore({ index }: NotesCheck, tree: string, changes: NoteChanges): Promise<number> {
  const deleted = deletedNotes(changes).length;
  const couldMatter =
    2 * deleted > FEWEST_FOR_MASS_REMOVAL || (deleted > 0 && !changes.added.some(({ entry }) => entry.id));
  return couldMatter ? index.reader.count(tree, 2 * deleted) : Number.POSITIVE_INFINITY;
}

export async function faultsOfWhole(
  check: NotesCheck,
  update: Update,
  changes: Comparison,
  freedIds: ReadonlySet<string | undefined>,
): Promise<Fault[]> {
  if (changes.losesNothing) return [];
  const { site, index, accounts, context, findings } = check;
  const {
    tree,
    bases: [base = index.tree],
  } = update.whole;
  index.extend(base, tree, update.commits?.[0] === update.whole ? [] : changes.added);
  const { left } = changes;
  const losers = accountsOf(left);
  const remaining = await index.find(tree, [
    ...losers.map(accountHash),
    ...left.map(({ content }) => keyHash(content.key)),
  ]);
  const stored = await accounts.read(losers);
  const configOf = (account: number, rule: RuleName): Account | undefined => {
    const config = stored.get(account)?.config;
    if (!config && accounts.refs.whyIncomplete) findings.skip(site, rule, accounts.refs.whyIncomplete);
    return config;
  };

  const owned = await earlierKeys(check, update, changes.withoutMoves);
  const isLoser = new Set(losers);
  const faults = faultsOf(
    'update',
    {
      ...changes.withoutMoves,
      remaining,
      notesBefore: await notesBefore(check, base, changes.withoutMoves),
      // Where the commits go unseen, one of them may have freed the name.
      mayTake: (note) => !update.commits || freedIds.has(note.entry.id) || owned.has(note.content.key),
      mayLose: (account) => isLoser.has(account),
      isActive: (account) => configOf(account, 'login-lost')?.isActive,
    },
    context,
  );

  const remainingOf = groupBy(remaining, accountOf);
  for (const [account, gone] of groupBy(left, accountOf)) {
    const now = remainingOf.get(account) ?? [];
    const losesEmail = subtract(emailsOf(gone), emailsOf(now), String).length > 0;
    const config = losesEmail ? configOf(account, 'orphaned-preferred-email') : stored.get(account)?.config;
    if (config) faults.push(...newFaults(accountFaults(config, now), accountFaults(config, [...now, ...gone])));
  }
  return faults;
}
