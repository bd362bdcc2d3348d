import { groupBy } from '../../base/collections.js';
import { newFaults } from '../../check/steps.js';
import { bytesOf, convertedToUtf8 } from '../../gerrit/external-id.js';
import { lowerCase } from '../../gerrit/key.js';
import { describeAt, includesNote, isReadable, type Note, type NoteWithId } from '../../gerrit/note.js';
import { hasWellFormedPath, isStray, needsRepair, properId, storedUnder } from '../../gerrit/placement.js';
import { linksOf } from '../../gerrit/site-state.js';
import { type Fault, groupFaults, noteFaults } from '../../rules/table.js';
import type { Draft } from '../draft/draft.js';
import { type EditDefinition, EXAMPLE_SITE } from './command.js';
import { requireNotes } from './keys.js';

/** Maps each faulty note to its repaired version. */
type Repairs = Map<Note, NoteWithId>;

/** Returns the note in UTF-8 and under its right note ID. Undefined if it has no right ID, or nothing changes. */
function repaired(draft: Draft, note: Note): NoteWithId | undefined {
  const converted = convertedToUtf8(note);
  const best = converted === note ? note : draft.newNote(bytesOf(converted), note);
  const id = properId({ entry: note.entry, content: best.content }, draft.mode);
  const isUnchanged = best === note && id === note.entry.id && note.entry.visibility.kind === 'visible';
  return id === undefined || isUnchanged ? undefined : storedUnder(best, id);
}

/** A note that is waiting to be moved, and its repaired version. */
type PendingMove = [note: Note, repairedNote: NoteWithId];

/**
 * Chooses the note to keep under a note ID. A note that is already there wins. Otherwise it is the pending note that
 * has all the values of the others, if there is such a note.
 */
function keeperAt(draft: Draft, id: string, repairs: Repairs, pendingMoves: PendingMove[]): Note | undefined {
  const staying = draft.at(id).find((note) => hasWellFormedPath(note) && !repairs.has(note));
  if (staying) return staying;
  const [, present] = pendingMoves.findLast(([note]) => note.entry.id === id && hasWellFormedPath(note)) ?? [];
  if (present) return present;
  const notes = pendingMoves.map(([, repairedNote]) => repairedNote);
  const mostComplete = notes.reduce((best, note) => (includesNote(best, note) ? best : note));
  return notes.every((note) => includesNote(mostComplete, note)) ? mostComplete : undefined;
}

/**
 * Drops the repairs whose note ID is taken, and returns the note to keep under each ID. A note whose repair is dropped
 * stays where it is, and may block another repair, so its ID is checked again.
 */
function assignNoteIds(draft: Draft, repairs: Repairs): Map<string, Note | undefined> {
  const movesByTargetId = groupBy(repairs, ([, repairedNote]) => repairedNote.entry.id);
  const keepers = new Map<string, Note | undefined>();
  const pending = [...movesByTargetId.keys()];
  for (let id = pending.pop(); id !== undefined; id = pending.pop()) {
    const pendingMoves = movesByTargetId.get(id)?.filter(([note]) => repairs.has(note)) ?? [];
    if (pendingMoves.length === 0) continue;
    const keeper = keeperAt(draft, id, repairs, pendingMoves);
    keepers.set(id, keeper);
    for (const [note, repairedNote] of pendingMoves) {
      if (keeper && includesNote(keeper, repairedNote)) continue;
      const obstacle = keeper ?? pendingMoves.find(([other]) => other !== note)?.[0] ?? note;
      draft.notice(`${describeAt(note)} was not moved, because its right note ID is taken by ${describeAt(obstacle)}`);
      repairs.delete(note);
      if (note.entry.id) pending.push(note.entry.id);
    }
  }
  return keepers;
}

/** Drops the repairs that would expose an error, such as a shared email address. A person has to decide those. */
function dropUnsafeRepairs(draft: Draft, repairs: Repairs, keepers: Map<string, Note | undefined>): void {
  const { notes, rules: context } = draft;
  const faultsAmong = (changed: Note[], all: Note[]): Fault[] => [
    ...changed.flatMap((note) => noteFaults(note, context)),
    ...groupFaults(all.filter(isReadable), context),
  ];
  const arriving = new Set<Note>([...repairs.values()].filter((note) => keepers.get(note.entry.id) === note));
  const staying = notes.filter((note) => !repairs.has(note));
  const faults = newFaults(
    faultsAmong([...arriving], [...arriving, ...staying]),
    faultsAmong([...repairs.keys()], notes),
  );
  const unsafe = new Map<string | undefined, Fault>();
  for (const fault of faults.filter((each) => draft.context.site.severityOf(each) === 'error')) {
    for (const note of fault.group ?? fault.notes) if (arriving.has(note)) unsafe.set(note.entry.id, fault);
  }
  for (const [note, { entry }] of repairs) {
    const fault = unsafe.get(entry.id);
    if (!fault) continue;
    draft.notice(
      `${describeAt(note)} was not repaired, because that would cause another error (${fault.rule}): ${fault.message}`,
    );
    repairs.delete(note);
  }
}

/** `fix` deletes a stray file that cannot be turned into a note, or whose key is already stored in a note. */
export function isDeletableStray(draft: Draft, file: Note): boolean {
  if (!isStray(file)) return false;
  const hasItsKey = (note: Note): boolean =>
    !isStray(note) && lowerCase(note.content.key ?? '') === lowerCase(file.content.key ?? '');
  const isStored = isReadable(file) && linksOf(file).some((link) => draft.context.base.find(...link).some(hasItsKey));
  return isStored || !repaired(draft, file);
}

/** In All-Projects, `fix` only corrects the case of service users, which `updateDependents` does. */
function repairNotes(draft: Draft): void {
  requireNotes(draft);
  const faulty = draft.context.isAllProjects ? [] : draft.notes.filter((note) => needsRepair(note, draft.mode));
  if (faulty.length === 0) return;
  const repairs: Repairs = new Map();
  for (const note of faulty) {
    const repairedNote = repaired(draft, note);
    const isDeletable = isDeletableStray(draft, note);
    if (isDeletable) draft.remove('remove', note);
    else if (repairedNote) repairs.set(note, repairedNote);
    if (isDeletable && !repairedNote && bytesOf(note).includes('[externalId')) {
      draft.notice(
        `${describeAt(note)} looks like an external ID, but cannot be read. The edit deletes it. It stays in the git history`,
      );
    }
  }
  dropUnsafeRepairs(draft, repairs, assignNoteIds(draft, repairs));
  const keepers = assignNoteIds(draft, repairs);
  for (const [note, repairedNote] of repairs) {
    if (keepers.get(repairedNote.entry.id) !== repairedNote) draft.remove('merge', note);
    else draft.replace(repairedNote.entry.oid === note.entry.oid ? 'move' : 'recode', note, repairedNote);
  }
}

export const FIX_COMMAND: EditDefinition<'fix'> = {
  help: {
    summary: 'repair the problems that need no decision',
    examples: [`fix ${EXAMPLE_SITE} --dry-run`, 'fix --amend'],
    description:
      'Moves external IDs to the right note ID, converts their files to UTF-8, and corrects the case of service user entries. Exits with 1 if errors remain that you have to decide.',
    loses:
      'Files that are not notes, second copies of an external ID, and second entries of a service user are deleted. They stay in the git history.',
  },
  operands: [],
  options: [],
  parse: () => ({ kind: 'fix' }),
  summary: () => 'Repair what Gerrit could not find',
  apply: repairNotes,
  repository: () => 'either',
};
