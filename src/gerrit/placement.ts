import { idPrefixOf } from './directory.js';
import { noteId } from './key.js';
import type { Mode } from './mode.js';
import { type FiledNote, hasValidId, isInPlace, isReadable, type Note } from './note.js';
import { VISIBLE } from './notes-layout.js';

const directoryOf = (path: string): string => path.slice(0, path.lastIndexOf('/') + 1);

/** Of the notes that an entry hides, only those beside it have to move: it may be a directory that cannot go. */
function isBadlyPlaced({ entry: { id, path, visibility } }: Note): boolean {
  if (visibility.kind === 'blocked') return directoryOf(path) === directoryOf(visibility.by);
  return id === undefined || visibility.kind !== 'visible';
}

/** Where a note belongs. One whose key is unreadable or in doubt keeps its id, if it has a place at all. */
export function properId(note: Note, mode: Mode): string | undefined {
  if (isReadable(note) && hasValidId(note, mode)) return note.entry.id;
  if (isReadable(note) && !note.content.keyDoubt) return noteId(note.content.key, mode);
  return isInPlace(note) ? note.entry.id : undefined;
}

/** True of the files that `fix` moves, converts or deletes, unless something is in the way. */
export function needsRepair(note: Note, mode: Mode): boolean {
  if ('problem' in note.content && note.content.problem === 'encoding') return true;
  return isBadlyPlaced(note) || properId(note, mode) !== note.entry.id;
}

/** The same note where Gerrit finds it under this id. It gets its new path when the tree is written. */
export function filedUnder<N extends Note>(note: N, id: string): FiledNote<N> {
  return { ...note, entry: { ...note.entry, id, visibility: VISIBLE, idPrefix: idPrefixOf(id) } };
}
