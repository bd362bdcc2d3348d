import { compact, sortBy } from 'es-toolkit';
import { groupBy } from '../../base/collections.js';
import type { Draft } from '../../edit/act/draft.js';
import { deletableStrayTest } from '../../edit/actions/fix.js';
import { converted } from '../../edit/load/notes.js';
import { isUnreachable } from '../../gerrit/login/attempts.js';
import type { Mode } from '../../gerrit/mode.js';
import { includesNote, isReadable, type Note } from '../../gerrit/note.js';
import { filedUnder, idIn, isFiled, isInPlace, needsRepair, properId } from '../../gerrit/placement.js';

/** A draft's notes as they would be once `fix` and `migrate` had filed them all. A misfiled note's clashes show only then. */
export interface RepairedView {
  /** With the note of the draft that each stands for. */
  notes: Map<Note, Note>;
  /** The notes of the draft that say nothing that another does not. */
  copies: Note[];
}

const MOST_COMPARED = 16;

function refiled(draft: Draft, note: Note, mode: Mode): Note {
  const seen = converted(note, draft.bytesOf(note));
  // Without a migration, it stays where no login finds it.
  if (mode === 'migration' && isReadable(seen) && isFiled(seen, mode) && isUnreachable(seen, draft.loginContext))
    return filedUnder(seen, seen.entry.id ?? '');
  const id =
    isReadable(seen) && isFiled(seen, draft.mode)
      ? idIn(seen.content, mode === 'migration' ? 'case-insensitive' : mode)
      : properId(seen, mode);
  return id === undefined ? seen : filedUnder(seen, id);
}

const fullness = (note: Note): number =>
  isReadable(note) ? compact([note.content.email, note.content.password]).length : 0;

export function repairedView(draft: Draft, mode: Mode): RepairedView {
  const isDeletedByFix = deletableStrayTest(draft);
  const kept = [...draft.notes].filter((note) => !isDeletedByFix(note));
  const pairs = sortBy(kept, [(note) => needsRepair(note, draft.mode), (note) => -fullness(note)]).map((note) => ({
    note,
    seen: refiled(draft, note, mode),
  }));

  const view: RepairedView = { notes: new Map(), copies: [] };
  for (const same of groupBy(pairs, ({ seen }) => (isInPlace(seen) ? seen.entry.id : seen)).values()) {
    const shown: Note[] = [];
    for (const { note, seen } of same) {
      if (shown.some((other) => includesNote(other, seen))) view.copies.push(note);
      else view.notes.set(seen, note);
      // Comparing each pair of a huge group would take too long.
      if (shown.length < MOST_COMPARED && view.notes.has(seen)) shown.push(seen);
    }
  }
  return view;
}
