import { uniq } from 'es-toolkit';
import { isReadable } from '../gerrit/note.js';
import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import { type Fault, identityOf, noteFaults, pathOf } from '../rules/faults.js';
import { groupHashes } from '../site/index/hashes.js';
import { Scan } from '../site/index/scan.js';
import { type Comparison, compare } from './comparison.js';
import type { Origin } from './findings.js';
import { faultsOfWhole, idsFreedBy } from './judge-whole.js';
import { newFaults } from './new-faults.js';
import { faultsNear, faultsOfGroups, type NotesCheck } from './notes-check.js';
import { judgeSteps, type Step, type Update } from './steps.js';

/** With more groups than this, one scan of the tree is quicker than looking each up. */
const MOST_LOOKUPS = 30_000;

const placeOf = (fault: Fault): string => `${identityOf(fault)} ${fault.group ? '' : pathOf(fault)}`;

async function faultsOfStep(check: NotesCheck, { tree, bases }: Step, changes: Comparison): Promise<Fault[]> {
  const { index, context, findings } = check;
  const [base = index.tree, ...otherBases] = uniq([...bases, index.tree]);
  index.extend(base, tree, changes.added);
  for (const note of changes.added) findings.modeEvidence.observe(note);

  const { left, joined } = changes;
  // No rule on a group looks at a provider's key that has no address.
  const touched = groupHashes(
    [...left, ...joined].filter(
      (note) => isReadable(note) && (note.content.scheme || note.content.email !== undefined),
    ),
  );
  const hashes = touched.size > MOST_LOOKUPS ? (await Scan.ofTree(index.reader, tree)).suspects() : touched;
  const oldKeys = new Map(left.map(({ entry, content }) => [entry.id, content.key]));
  const withHistory = { ...context, previousKey: (id: string) => oldKeys.get(id) };
  const after = [
    ...changes.added.flatMap((note) => noteFaults(note, withHistory)),
    ...(await faultsOfGroups(check, tree, hashes, new Set(joined.map(({ entry }) => entry.path)))),
  ];
  if (after.length === 0) return [];

  const before = [
    ...changes.removed.flatMap((note) => noteFaults(note, context)),
    ...(await faultsOfGroups(check, base, hashes)),
  ];
  let faults = newFaults(after, before);
  for (const other of otherBases) {
    const alsoNew = new Set(
      newFaults(await faultsNear(check, tree, faults), await faultsNear(check, other, faults)).map(placeOf),
    );
    faults = faults.filter((fault) => alsoNew.has(placeOf(fault)));
  }
  return faults;
}

/** Finds the faults that an update adds to the notes, reading only what it changes. The index is of the old tree. */
export async function judgeNotes(check: NotesCheck, update: Update): Promise<void> {
  const { site, index, findings } = check;
  const origin = (commit: string | null): Origin => ({ site, ref: EXTERNAL_IDS_REF, commit, isNew: true });
  const changesOf = async ({ changes, bases, tree }: Step): Promise<Comparison> =>
    compare(changes ?? (await index.reader.changes(bases[0] ?? index.tree, tree)), check.context.mode);
  const whole = await changesOf(update.whole);

  const freedIds = new Set<string | undefined>();
  const judge = async (step: Step): Promise<Fault[]> => {
    const changes = step === update.whole ? whole : await changesOf(step);
    if (step !== update.whole && step.bases.length === 1) for (const id of idsFreedBy(changes)) freedIds.add(id);
    return faultsOfStep(check, step, changes);
  };
  await judgeSteps(update, judge, (step, faults) => findings.addAll(origin(step.commit), faults));
  findings.addAll(origin(update.whole.commit), await faultsOfWhole(check, update, whole, freedIds));
}
