// Runs the rules about what an update takes away. They only compare the old tip with the new one, because Gerrit never
// loads the commits in between. Those commits only tell whether a name was freed before it was used again.

import { uniq } from 'es-toolkit';
import { groupBy, pushAll } from '../base/collections.js';
import { type Account, emailsOf } from '../gerrit/account.js';
import { lowerCase } from '../gerrit/lower-case.js';
import { accountOf, accountsOf, type NoteChanges } from '../gerrit/note.js';
import { accountFaults, type Fault, faultsOf } from '../rules/faults.js';
import { deletedNotes, FEWEST_FOR_MASS_REMOVAL } from '../rules/mass-removal.js';
import type { NotesUpdate } from '../rules/rule.js';
import type { RuleName } from '../rules/table.js';
import { isTakeover, overwrites } from '../rules/username-takeover.js';
import { accountHash, keyHash } from '../site/index/hashes.js';
import { newFaults } from './new-faults.js';
import type { NotesCheck } from './notes-check.js';
import type { NotesDiff } from './notes-diff.js';
import type { UpdateSteps } from './steps.js';

/** The note IDs whose note a commit deletes, renames, or gives to another account other than by a takeover. */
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

/** Looks up the names that the update takes over, and returns the keys with those names that existed before it. */
async function earlierKeys({ index }: NotesCheck, update: UpdateSteps, changes: NoteChanges): Promise<Set<string>> {
  const hashes = overwrites(changes).flatMap(([before, after]) =>
    isTakeover(before, after) ? keyHash(after.content.key) : [],
  );
  const existingKeys = new Set<string>();
  for (const tree of uniq([index.tree, ...update.startTrees])) {
    for (const note of await index.find(tree, hashes)) existingKeys.add(note.content.key);
  }
  return existingKeys;
}

/** What the rules about losses need to know besides the notes that have changed. */
export interface LossContext extends Pick<NotesUpdate, 'remaining' | 'mayOverwrite'> {
  configOf(account: number): Account | undefined;
}

/** Finds what an update takes from accounts. Like `StepCheck`, it takes the difference in portions. */
export class LossCheck {
  readonly ofAccounts: Fault[] = [];
  private deleted = 0;
  private addsNotes = false;

  constructor(private readonly check: NotesCheck) {}

  add({ removedFromGroups, withoutMoves }: NotesDiff, { remaining, mayOverwrite, configOf }: LossContext): void {
    const { site, accounts, context, findings } = this.check;
    this.deleted += deletedNotes(withoutMoves).length;
    this.addsNotes ||= withoutMoves.added.some(({ entry }) => entry.id);
    const configFor = (account: number, rule: RuleName): Account | undefined => {
      const config = configOf(account);
      if (!config && accounts.refs.whyIncomplete) findings.skip(site, rule, accounts.refs.whyIncomplete);
      return config;
    };

    const lostBy = groupBy(removedFromGroups, accountOf);
    const update: NotesUpdate = {
      ...withoutMoves,
      remaining,
      mayOverwrite,
      mayLose: (account) => lostBy.has(account),
      isActive: (account) => configFor(account, 'login-lost')?.isActive,
    };
    pushAll(this.ofAccounts, faultsOf('update', update, context));

    const remainingOf = groupBy(remaining, accountOf);
    for (const [account, gone] of lostBy) {
      const now = remainingOf.get(account) ?? [];
      const kept = emailsOf(now);
      const losesEmail = emailsOf(gone).some((email) => !kept.includes(email));
      const config = losesEmail ? configFor(account, 'orphaned-preferred-email') : configOf(account);
      const after = config ? accountFaults(config, now) : [];
      if (config && after.length > 0)
        this.ofAccounts.push(...newFaults(after, accountFaults(config, [...now, ...gone])));
    }
  }

  /** Call this once the whole difference from `base` has been added. */
  async faults(base: string): Promise<Fault[]> {
    const { deleted, addsNotes } = this;
    // The old tree is only counted as far as mass-removal needs.
    const couldMatter = 2 * deleted > FEWEST_FOR_MASS_REMOVAL || (deleted > 0 && !addsNotes);
    const notesBefore = couldMatter ? await this.check.index.reader.count(base, 2 * deleted) : Number.POSITIVE_INFINITY;
    return faultsOf('removal', { deleted, addsNotes, notesBefore }).concat(this.ofAccounts);
  }
}

export async function lossFaultsOfUpdate(
  check: NotesCheck,
  update: UpdateSteps,
  changes: NotesDiff,
  freedIds: ReadonlySet<string | undefined>,
): Promise<Fault[]> {
  if (changes.losesNothing) return [];
  const { index, accounts } = check;
  const {
    tree,
    bases: [base = index.tree],
  } = update.whole;
  if (update.commits?.[0] !== update.whole) index.addCandidates(changes.added);
  index.markSearchable(base, tree);
  const { removedFromGroups } = changes;
  const losingAccounts = accountsOf(removedFromGroups);
  const remaining = await index.find(tree, [
    ...losingAccounts.map(accountHash),
    ...removedFromGroups.map(({ content }) => keyHash(content.key)),
  ]);
  const stored = await accounts.read(losingAccounts);
  const existingKeys = await earlierKeys(check, update, changes.withoutMoves);

  const losses = new LossCheck(check);
  losses.add(changes, {
    remaining,
    // If the commits are not checked one by one, one of them may have freed the name.
    mayOverwrite: (note) => !update.commits || freedIds.has(note.entry.id) || existingKeys.has(note.content.key),
    configOf: (account) => stored.get(account)?.config,
  });
  return losses.faults(base);
}
