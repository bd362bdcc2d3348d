import { difference, once, uniq } from 'es-toolkit';
import { flatMap, groupBy, pushAll } from '../base/collections.js';
import { type Account, emailsOf } from '../gerrit/account.js';
import { lowerCase } from '../gerrit/key.js';
import { accountOf, type Note, type NoteChanges, type ReadableNote } from '../gerrit/note.js';
import { linksOf, type SiteState } from '../gerrit/site-state.js';
import { deletedNotes, FEWEST_FOR_MASS_REMOVAL } from '../rules/deletions.js';
import type { RuleName } from '../rules/names.js';
import type { NotesUpdate } from '../rules/rule.js';
import { type Fault, faultsOf, identityOf, noteFaults, pathOf } from '../rules/table.js';
import { isTakeover, overwrites } from '../rules/username-takeover.js';
import { keyHash } from '../site/index/hashes.js';
import { Scan } from '../site/index/scan.js';
import { mapLoaded, whenLoaded } from '../site/stored-state.js';
import { classifyChanges, type NotesCheck, type NotesDiff } from './notes-check.js';
import { type CheckStep, judgeSteps, newFaults, type UpdateSteps } from './steps.js';

/** With more changes of groups than this, a scan of the old tree is quicker than looking up the groups. */
const MAX_LOOKUPS = 40_000;

const identityWithPath = (fault: Fault): string => `${identityOf(fault)} ${fault.group ? '' : pathOf(fault)}`;

/** The rules for groups only look at username: and gerrit: IDs, which have `scheme` set, and at email addresses. */
const canBeInGroup = ({ content }: ReadableNote): boolean =>
  content.scheme !== undefined || content.email !== undefined;

/** Identifies a visible note by its note ID, because an edit does not know a new note's path until it writes the tree. */
const locationOf = ({ entry }: Note): string | undefined =>
  entry.visibility.kind === 'visible' ? entry.id : entry.path;

/**
 * Finds the faults that one tree adds to another. The difference may be given in portions, so that a large edit never
 * has to hold all its notes. A portion must have both the old and the new version of each note in it.
 */
export class StepCheck {
  private readonly ofNotes: Fault[] = [];
  private readonly ofLosses: Fault[] = [];
  /** The notes that join or leave a group. */
  private readonly grouped = new Scan();
  private readonly addedToGroups: (string | undefined)[] = [];
  private readonly removal = { deleted: 0, addsNotes: false };

  constructor(readonly check: NotesCheck) {}

  add({ removed, added, removedFromGroups, addedToGroups }: NotesDiff): void {
    const { index, context, findings } = this.check;
    index.addCandidates(added);
    for (const note of added) findings.modeEvidence.observe(note);
    for (const note of addedToGroups) this.addedToGroups.push(locationOf(note));
    for (const note of addedToGroups.filter(canBeInGroup)) this.grouped.add(note);
    for (const note of removedFromGroups.filter(canBeInGroup)) this.grouped.add(note, true);
    const oldKeys = once(() => new Map(removedFromGroups.map(({ entry, content }) => [entry.id, content.key])));
    const withHistory = { ...context, previousKey: (id: string) => oldKeys().get(id) };
    const after = flatMap(added, (note) => noteFaults(note, withHistory));
    const before = after.length > 0 ? flatMap(removed, (note) => noteFaults(note, context)) : [];
    pushAll(this.ofNotes, newFaults(after, before));
  }

  /** Call this once the whole difference has been added. The rules that compare notes read the tree itself. */
  async faults({ tree, bases }: CheckStep): Promise<Fault[]> {
    const { check, grouped } = this;
    const addedToGroups = once(() => new Set(this.addedToGroups));
    const { index } = check;
    const [base = index.tree, ...otherBases] = uniq([...bases, index.tree]);
    index.markSearchable(base, tree);
    const scanOfBase = async (): Promise<Scan> =>
      (base === index.tree && index.scanned) || Scan.ofTree(index.reader, base);
    const hashes = grouped.length > MAX_LOOKUPS ? grouped.include(await scanOfBase()).suspects() : grouped.hashes();
    const after = await check.faultsOfGroups(tree, hashes, (note) => addedToGroups().has(locationOf(note)));
    const before = after.faults.length > 0 ? (await check.faultsOfGroups(base, after.hashes)).faults : [];
    let faults = this.ofNotes.concat(newFaults(after.faults, before));
    for (const other of faults.length > 0 ? otherBases : []) {
      const newThere = newFaults(await check.faultsNear(tree, faults), await check.faultsNear(other, faults));
      const alsoNew = new Set(newThere.map(identityWithPath));
      faults = faults.filter((fault) => alsoNew.has(identityWithPath(fault)));
    }
    return faults;
  }

  /**
   * Runs the rules about what an update takes away. They only compare the old tip with the new one, because Gerrit
   * never loads the commits in between.
   */
  async addLosses(
    { removedFromGroups, withoutMoves }: NotesDiff,
    after: SiteState,
    mayOverwrite: NotesUpdate['mayOverwrite'],
  ): Promise<void> {
    const { accounts, context, findings } = this.check;
    this.removal.addsNotes ||= withoutMoves.added.some(({ entry }) => entry.id);
    if (withoutMoves.removed.length === 0) return;
    this.removal.deleted += deletedNotes(withoutMoves).length;
    const lostBy = groupBy(removedFromGroups, accountOf);
    const configFor = (account: number, rule: RuleName): Account | undefined => {
      const config = after.configOf(account);
      if (!config && accounts.refs.whyIncomplete) findings.skip([rule], accounts.refs.whyIncomplete);
      return config;
    };
    const ofAccounts = await mapLoaded([...lostBy], ([account, gone]) => {
      const now = after.ofAccount(account);
      const lostEmails = difference(emailsOf(gone), emailsOf(now));
      const config = lostEmails.length > 0 && configFor(account, 'orphaned-preferred-email');
      return config && lostEmails.some((email) => email === config.preferredEmail)
        ? faultsOf('account', config, now)
        : [];
    });
    const update: NotesUpdate = {
      ...withoutMoves,
      after,
      mayOverwrite,
      mayLose: (account) => lostBy.has(account),
      isActive: (account) => configFor(account, 'login-lost')?.isActive,
    };
    pushAll(this.ofLosses, (await whenLoaded(() => faultsOf('update', update, context))).concat(ofAccounts.flat()));
  }

  async losses(oldTree: string): Promise<Fault[]> {
    const { deleted, addsNotes } = this.removal;
    // The old tree is only counted as far as mass-removal needs.
    const couldMatter = 2 * deleted > FEWEST_FOR_MASS_REMOVAL || (deleted > 0 && !addsNotes);
    const notesBefore = couldMatter
      ? await this.check.index.reader.count(oldTree, 2 * deleted)
      : Number.POSITIVE_INFINITY;
    return faultsOf('removal', { deleted, addsNotes, notesBefore }).concat(this.ofLosses);
  }
}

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

/**
 * Finds the faults that an update adds to the notes, and reads only what changed. The index describes the old tree.
 * Returns the difference between the old tip and the new one.
 */
export async function judgeNotes(check: NotesCheck, update: UpdateSteps): Promise<NotesDiff> {
  const { index, findings, context } = check;
  const changesOf = async ({ bases, tree }: CheckStep): Promise<NotesDiff> =>
    classifyChanges(await index.reader.changes(bases[0] ?? index.tree, tree), context.mode);
  const whole = await changesOf(update.whole);
  // The commits in between only tell whether a name was freed before it was used again.
  const freedIds = new Set<string | undefined>();
  const judge = async (step: CheckStep): Promise<Fault[]> => {
    const changes = step === update.whole ? whole : await changesOf(step);
    if (step !== update.whole && step.bases.length === 1) for (const id of idsFreedBy(changes)) freedIds.add(id);
    const stepCheck = new StepCheck(check);
    stepCheck.add(changes);
    return stepCheck.faults(step);
  };
  for await (const [faults, commit] of judgeSteps(update, judge)) findings.addAll(faults, { commit, isNew: true });
  if (whole.withoutMoves.removed.length === 0) return whole;

  const { commit, tree, bases } = update.whole;
  const base = bases[0] ?? index.tree;
  if (update.commits?.[0] !== update.whole) index.addCandidates(whole.added);
  index.markSearchable(base, tree);
  const existingKeys = await earlierKeys(check, update, whole.withoutMoves);
  // If the commits are not checked one by one, one of them may have freed the name.
  const mayOverwrite = ({ entry, content }: ReadableNote): boolean =>
    !update.commits || freedIds.has(entry.id) || existingKeys.has(content.key);
  const after = check.stateOf(tree);
  await after.loadAround(flatMap(whole.removedFromGroups, linksOf));
  const stepCheck = new StepCheck(check);
  await stepCheck.addLosses(whole, after, mayOverwrite);
  findings.addAll(await stepCheck.losses(base), { commit, isNew: true });
  return whole;
}
