import { compact, partition, sortBy } from 'es-toolkit';
import { groupBy } from '../../base/collections.js';
import { describeAt, type Note } from '../../gerrit/note.js';
import { filedUnder, hasId, isInPlace, properId } from '../../gerrit/placement.js';
import { EXTERNAL_IDS_REF } from '../../gerrit/refs.js';
import type { Draft } from '../act/draft.js';
import { changedAgain } from '../refusal.js';
import type { PastEdit } from './read-edit.js';

/** The note as it lies now. Gerrit may have moved it into a subdirectory meanwhile. */
function presentNote(draft: Draft, { entry }: Note): Note | undefined {
  return draft
    .at(entry.id ?? '')
    .find((note) => note.entry.oid === entry.oid && note.entry.visibility.kind !== 'repeated');
}

/** At such a file a running Gerrit refuses every login, or loses notes. */
const harmsRunningGerrit = ({ entry }: Note): boolean =>
  entry.id === undefined || ['repeated', 'blocking'].includes(entry.visibility.kind);

/** Where a deleted note comes back to, unless it is to stay away. */
function restorable(draft: Draft, note: Note, isGerritRunning: boolean): Note | undefined {
  const { entry } = note;
  if (entry.visibility.kind !== 'repeated' && !(isGerritRunning && harmsRunningGerrit(note)))
    return { ...note, entry: { ...entry } };
  const id = properId(note, draft.mode);
  if (id !== undefined && draft.at(id).length === 0) return filedUnder(note, id);
  draft.notice(`${describeAt(note)} is not put back, as it could stop logins on a running Gerrit`);
  return undefined;
}

export function undoNotes(draft: Draft, { notes }: PastEdit, isGerritRunning: boolean): void {
  if (!notes) return;
  const { removed, added, original, edited } = notes;
  const files = new Map(draft.stored.notes.map((note) => [note.entry.path, note]));
  const present = added.map((note) => {
    const now = note.entry.id === undefined ? files.get(note.entry.path) : presentNote(draft, note);
    if (now?.entry.oid !== note.entry.oid) throw changedAgain(describeAt(note));
    return now;
  });
  const leaving = new Set(present);
  for (const note of removed) {
    const now =
      note.entry.id !== undefined && note.entry.visibility.kind === 'visible'
        ? draft.at(note.entry.id).filter(isInPlace)
        : compact([files.get(note.entry.path)]);
    if (now.some((other) => !leaving.has(other))) throw changedAgain(describeAt(note));
  }

  // A note that only moved stays one note, which spares a migration all comparing.
  const byBlob = groupBy(present, ({ entry }) => entry.oid);
  const [moved, others] = partition(
    removed,
    (note) => isInPlace(note) && note.entry.visibility.kind === 'visible' && byBlob.has(note.entry.oid),
  );
  const unpaired: Note[] = [];
  for (const note of moved) {
    const now = byBlob.get(note.entry.oid)?.pop();
    if (now && note.entry.id) draft.replace('move', now, filedUnder(now, note.entry.id));
    else unpaired.push(note);
  }
  for (const now of [...byBlob.values()].flat()) draft.remove('remove', now);
  for (const note of sortBy([...others, ...unpaired], [harmsRunningGerrit])) {
    const back = restorable(draft, note, isGerritRunning);
    if (back && hasId(back)) draft.add('restore', back);
    else if (back) draft.restoreFile(back);
  }
  const isExact = !isGerritRunning || !removed.some(harmsRunningGerrit);
  draft.undone.set(EXTERNAL_IDS_REF, { edited: isExact ? edited : undefined, original });
}
