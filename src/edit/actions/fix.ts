import { groupBy } from '../../base/collections.js';
import { newFaults } from '../../check/new-faults.js';
import { detectRefusedEncoding } from '../../config/encoding.js';
import { lowerCase } from '../../gerrit/lower-case.js';
import { describeAt, type FiledNote, includesNote, isReadable, type Note } from '../../gerrit/note.js';
import { filedUnder, isInPlace, isStray, needsRepair, properId } from '../../gerrit/placement.js';
import { type Fault, groupFaults, noteFaults } from '../../rules/faults.js';
import type { Draft } from '../act/draft.js';
import type { Action } from '../action.js';
import { requireNotes } from './keys.js';

/** Each faulty note, with what it is to become. */
type Repairs = Map<Note, FiledNote>;

/** The note with its encoding mended and under its proper id, if it has one. */
function repaired(draft: Draft, note: Note): FiledNote | undefined {
  const bytes = 'problem' in note.content && note.content.problem === 'encoding' ? draft.bytesOf(note) : undefined;
  const utf8 = bytes && detectRefusedEncoding(bytes)?.utf8;
  const recoded = utf8 && draft.newNote(utf8, note);
  const best = recoded && isReadable(recoded) ? recoded : note;
  const id = properId({ entry: note.entry, content: best.content }, draft.mode);
  const isAsBefore = best === note && id === note.entry.id && note.entry.visibility.kind === 'visible';
  return id === undefined || isAsBefore ? undefined : filedUnder(best, id);
}

/** A note that is to move, and what it is to become. */
type PendingMove = [note: Note, mended: FiledNote];

/** What is to lie under an id: a note that stays there, or the one that says all that the others say. */
function keeperAt(draft: Draft, id: string, repairs: Repairs, pendingMoves: PendingMove[]): Note | undefined {
  const staying = draft.at(id).find((note) => isInPlace(note) && !repairs.has(note));
  if (staying) return staying;
  const [, present] = pendingMoves.findLast(([note]) => note.entry.id === id && isInPlace(note)) ?? [];
  if (present) return present;
  const notes = pendingMoves.map(([, mended]) => mended);
  const fullest = notes.reduce((best, note) => (includesNote(best, note) ? best : note));
  return notes.every((note) => includesNote(fullest, note)) ? fullest : undefined;
}

/** Drops the repairs whose place is taken, and returns what is to lie under each id. A note that stays may block another. */
function assignPlaces(draft: Draft, repairs: Repairs): Map<string, Note | undefined> {
  const comersById = groupBy(repairs, ([, mended]) => mended.entry.id);
  const keepers = new Map<string, Note | undefined>();
  const pending = [...comersById.keys()];
  for (let id = pending.pop(); id !== undefined; id = pending.pop()) {
    const pendingMoves = comersById.get(id)?.filter(([note]) => repairs.has(note)) ?? [];
    if (pendingMoves.length === 0) continue;
    const keeper = keeperAt(draft, id, repairs, pendingMoves);
    keepers.set(id, keeper);
    for (const [note, mended] of pendingMoves) {
      if (keeper && includesNote(keeper, mended)) continue;
      const rival = keeper ?? pendingMoves.find(([other]) => other !== note)?.[0] ?? note;
      draft.notice(`${describeAt(note)} was not moved, because its right note ID is taken by ${describeAt(rival)}`);
      repairs.delete(note);
      if (note.entry.id) pending.push(note.entry.id);
    }
  }
  return keepers;
}

/** Drops the repairs that would bring an error to light, such as a shared email. Those need a person. */
function dropUnsafe(draft: Draft, repairs: Repairs, keepers: Map<string, Note | undefined>): void {
  const context = { ...draft.stored.context, mode: draft.mode };
  const faultsAmong = (changed: Note[], all: Note[]): Fault[] => [
    ...changed.flatMap((note) => noteFaults(note, context)),
    ...groupFaults(all.filter(isReadable), context),
  ];
  const arriving = new Set<Note>([...repairs.values()].filter((note) => keepers.get(note.entry.id) === note));
  const staying = [...draft.notes].filter((note) => !repairs.has(note));
  const faults = newFaults(
    faultsAmong([...arriving], [...arriving, ...staying]),
    faultsAmong([...repairs.keys()], [...draft.notes]),
  );
  const unsafe = new Map<string | undefined, Fault>();
  for (const fault of faults.filter((each) => draft.stored.site.severityOf(each) === 'error')) {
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

/** Tells the stray files that `fix` deletes: those that make no note, and those whose key has one. */
export function deletableStrayTest(draft: Draft): (note: Note) => boolean {
  const storedKeys = new Set(
    draft.stored.notes.flatMap((note) => (isStray(note) ? [] : lowerCase(note.content.key ?? ''))),
  );
  return (note) =>
    isStray(note) && ((isReadable(note) && storedKeys.has(lowerCase(note.content.key))) || !repaired(draft, note));
}

function repairNotes(draft: Draft): void {
  const faulty = [...draft.notes].filter((note) => needsRepair(note, draft.mode));
  if (faulty.length === 0) return;
  const isSpareFile = deletableStrayTest(draft);
  const repairs: Repairs = new Map();
  for (const note of faulty) {
    const [mended, isSpare] = [repaired(draft, note), isSpareFile(note)];
    if (isSpare) draft.remove('remove', note);
    else if (mended) repairs.set(note, mended);
    if (isSpare && !mended && draft.bytesOf(note).includes('[externalId')) {
      draft.notice(
        `${describeAt(note)} looks like an external ID, but cannot be read. The edit deletes it. It stays in the git history`,
      );
    }
  }
  dropUnsafe(draft, repairs, assignPlaces(draft, repairs));
  const keepers = assignPlaces(draft, repairs);
  for (const [note, mended] of repairs) {
    if (keepers.get(mended.entry.id) !== mended) draft.remove('merge', note);
    else draft.replace(mended.entry.oid === note.entry.oid ? 'move' : 'recode', note, mended);
  }
}

export const fix = (): Action => ({
  summary: 'Repair what Gerrit could not find',
  needs: { wholeTree: 'fix' },
  apply: repairNotes,
  // The entries are respelled after any repair.
  applyInAllProjects: requireNotes,
});
