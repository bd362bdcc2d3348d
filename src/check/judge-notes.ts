import { uniq } from 'es-toolkit';
import { flatMap, pushAll } from '../base/collections.js';
import type { Note } from '../gerrit/note.js';
import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import { type Fault, identityOf, noteFaults, pathOf } from '../rules/faults.js';
import { groupHashes } from '../site/index/hashes.js';
import { Scan } from '../site/index/scan.js';
import type { FaultLocation } from './findings.js';
import { idsFreedBy, lossFaultsOfUpdate } from './judge-losses.js';
import { newFaults } from './new-faults.js';
import { faultsNear, faultsOfGroups, type NotesCheck } from './notes-check.js';
import { classifyChanges, type NotesDiff } from './notes-diff.js';
import { type CheckStep, judgeSteps, type UpdateSteps } from './steps.js';

/**
 * A group is the notes that share a name, an email address or an account. With more groups than this, one scan of the
 * tree is quicker than looking each up.
 */
const MAX_LOOKUPS = 30_000;

const identityWithPath = (fault: Fault): string => `${identityOf(fault)} ${fault.group ? '' : pathOf(fault)}`;

/**
 * Identifies a visible note by its note ID, because an edit does not know a new note's path until it writes the tree.
 */
const locationOf = ({ entry }: Note): string | undefined =>
  entry.visibility.kind === 'visible' ? entry.id : entry.path;

/**
 * Finds the faults that one tree adds to another. The difference between the trees may be given in portions, so that a
 * large edit never has to hold all its notes. A portion must have both the old and the new version of each note in it.
 */
export class StepCheck {
  /** The new faults that single notes have. */
  readonly ofNotes: Fault[] = [];
  /** The hashes of the groups that have changed. The set stops growing once it is too large to be looked up. */
  private readonly touched = new Set<number>();
  private readonly addedToGroups = new Set<string | undefined>();

  constructor(private readonly check: NotesCheck) {}

  add({ removed, added, removedFromGroups, addedToGroups }: NotesDiff): void {
    const { index, context, findings } = this.check;
    index.addCandidates(added);
    for (const note of added) findings.modeEvidence.observe(note);
    for (const note of addedToGroups) this.addedToGroups.add(locationOf(note));
    if (this.touched.size <= MAX_LOOKUPS) {
      // The group rules only look at username: and gerrit: IDs, which have `scheme` set, and at email addresses.
      const grouped = removedFromGroups
        .concat(addedToGroups)
        .filter(({ content }) => content.scheme || content.email !== undefined);
      for (const hash of groupHashes(grouped)) this.touched.add(hash);
    }

    const oldKeys = new Map(removedFromGroups.map(({ entry, content }) => [entry.id, content.key]));
    const withHistory = { ...context, previousKey: (id: string) => oldKeys.get(id) };
    const after = flatMap(added, (note) => noteFaults(note, withHistory));
    const before = after.length > 0 ? flatMap(removed, (note) => noteFaults(note, context)) : [];
    pushAll(this.ofNotes, newFaults(after, before));
  }

  /** Call this once the whole difference has been added. The rules that compare notes read the tree itself. */
  async faults({ tree, bases }: CheckStep): Promise<Fault[]> {
    const { check, touched, addedToGroups } = this;
    const { index } = check;
    const [base = index.tree, ...otherBases] = uniq([...bases, index.tree]);
    index.markSearchable(base, tree);
    const hashes = touched.size > MAX_LOOKUPS ? (await Scan.ofTree(index.reader, tree)).suspects() : touched;
    const after = await faultsOfGroups(check, tree, hashes, (note) => addedToGroups.has(locationOf(note)));
    const before = after.faults.length > 0 ? (await faultsOfGroups(check, base, after.hashes)).faults : [];

    let faults = this.ofNotes.concat(newFaults(after.faults, before));
    for (const other of faults.length > 0 ? otherBases : []) {
      const alsoNew = new Set(
        newFaults(await faultsNear(check, tree, faults), await faultsNear(check, other, faults)).map(identityWithPath),
      );
      faults = faults.filter((fault) => alsoNew.has(identityWithPath(fault)));
    }
    return faults;
  }
}

/**
 * Finds the faults that an update adds to the notes, and reads only what changed. The index describes the old tree.
 * Returns the difference between the old tip and the new one.
 */
export async function judgeNotes(check: NotesCheck, update: UpdateSteps): Promise<NotesDiff> {
  const { site, index, findings } = check;
  const origin = (commit: string | null): FaultLocation => ({ site, ref: EXTERNAL_IDS_REF, commit, isNew: true });
  const changesOf = async ({ bases, tree }: CheckStep): Promise<NotesDiff> =>
    classifyChanges(await index.reader.changes(bases[0] ?? index.tree, tree), check.context.mode);
  const whole = await changesOf(update.whole);

  const freedIds = new Set<string | undefined>();
  const judge = async (step: CheckStep): Promise<Fault[]> => {
    const changes = step === update.whole ? whole : await changesOf(step);
    if (step !== update.whole && step.bases.length === 1) for (const id of idsFreedBy(changes)) freedIds.add(id);
    const stepCheck = new StepCheck(check);
    stepCheck.add(changes);
    return stepCheck.faults(step);
  };
  await judgeSteps(update, judge, (step, faults) => findings.addAll(origin(step.commit), faults));
  findings.addAll(origin(update.whole.commit), await lossFaultsOfUpdate(check, update, whole, freedIds));
  return whole;
}
