// Where a note lies, whether Gerrit finds it there, and where it belongs.

import { sha1 } from '../base/sha1.js';
import { idPrefixOf } from './directory.js';
import { noteId } from './key.js';
import type { FinalMode, Mode } from './mode.js';
import { type ExternalId, type FiledNote, isReadable, type Note, type ReadableNote } from './note.js';
import { VISIBLE } from './notes-layout.js';

const BACKUP_NAME = /(~|\.(orig|bak|old|save|swp|rej|sample|example|template))$/i;

export const hasId = (note: Note): note is FiledNote => note.entry.id !== undefined;

/** True of a file that was not meant as a note: it has neither the name nor the content of one, or is a backup. */
export const isStray = (note: Note): boolean =>
  note.entry.id === undefined && (!isReadable(note) || BACKUP_NAME.test(note.entry.path));

/**
 * True of the notes that make up the site, and that the rules on content judge. It includes those that another entry
 * hides, so that removing that entry does not make their old faults look new.
 */
export const isInPlace = <N extends Note>(note: N): note is FiledNote<N> =>
  note.entry.id !== undefined && note.entry.visibility.kind !== 'misplaced';

export const isHidden = ({ entry: { id, visibility } }: Note): boolean =>
  id === undefined || (visibility.kind !== 'visible' && visibility.kind !== 'blocking');

/** The id under which a site in this mode has the key. */
export const idIn = (content: ExternalId, mode: FinalMode): string => {
  if (content.ids) return content.ids[mode];
  content.id ??= sha1(content.key);
  return content.id;
};

export function hasValidId({ entry: { id }, content }: ReadableNote, mode: Mode): boolean {
  if (mode === 'migration' && content.ids)
    return id === content.ids['case-insensitive'] || id === content.ids['case-sensitive'];
  return id === idIn(content, mode === 'migration' ? 'case-insensitive' : mode);
}

/** True of the notes that Gerrit takes into account once nothing hides them. */
export const isFiled = (note: ReadableNote, mode: Mode): boolean => isInPlace(note) && hasValidId(note, mode);

/** True of the notes that a restarted Gerrit finds. */
export const isLive = (note: ReadableNote, mode: Mode): boolean => !isHidden(note) && hasValidId(note, mode);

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
