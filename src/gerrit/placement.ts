// Where a note is stored, whether Gerrit finds it there, and where it belongs.

import { distinct } from '../base/collections.js';
import { sha1 } from '../base/sha1.js';
import { FINAL_MODES, type FinalMode, type Mode, noteId } from './key.js';
import type { ExternalId, Note, NoteWithId, ReadableNote } from './note.js';
import { idPrefixOf, isReadable, VISIBLE } from './note.js';

const BACKUP_NAME = /(~|\.(orig|bak|old|save|swp|rej|sample|example|template))$/i;

export const hasId = (note: Note): note is NoteWithId => note.entry.id !== undefined;

/** True for a file that is not meant as a note: its path is no note ID, and it is unreadable or named like a backup. */
export const isStray = (note: Note): boolean =>
  note.entry.id === undefined && (!isReadable(note) || BACKUP_NAME.test(note.entry.path));

/**
 * True if the note's path has the right form. The rules on content check only these notes. Notes that another entry
 * hides are included, so that removing that entry does not make their old faults look new.
 */
export const hasWellFormedPath = <N extends Note>(note: N): note is NoteWithId<N> =>
  note.entry.id !== undefined && note.entry.visibility.kind !== 'misplaced';

export const isHidden = ({ entry: { id, visibility } }: Note): boolean =>
  id === undefined || (visibility.kind !== 'visible' && visibility.kind !== 'blocking');

/** The note ID under which a site in this mode stores the external ID. */
export const noteIdInMode = (content: ExternalId, mode: FinalMode): string => {
  if (content.ids) return content.ids[mode];
  content.id ??= sha1(content.key);
  return content.id;
};

/** The note IDs under which Gerrit looks for the external ID. */
export const validNoteIdsOf = (content: ExternalId, mode: Mode): string[] =>
  distinct((mode === 'migration' ? FINAL_MODES : [mode]).map((each) => noteIdInMode(content, each)));

export function hasValidId({ entry: { id }, content }: ReadableNote, mode: Mode): boolean {
  if (mode === 'migration' && content.ids)
    return id === content.ids['case-insensitive'] || id === content.ids['case-sensitive'];
  return id === noteIdInMode(content, mode === 'migration' ? 'case-insensitive' : mode);
}

/** True if the path has the right form and the right note ID. Gerrit uses such a note unless another entry hides it. */
export const isAtRightPath = (note: ReadableNote, mode: Mode): boolean =>
  hasWellFormedPath(note) && hasValidId(note, mode);

/** True if Gerrit finds the note, even after a restart. */
export const isLive = (note: ReadableNote, mode: Mode): boolean => !isHidden(note) && hasValidId(note, mode);

const directoryOf = (path: string): string => path.slice(0, path.lastIndexOf('/') + 1);

/**
 * True if the note has to move. A blocked note only has to if it is directly beside the blocking entry, which may be a
 * directory that cannot be removed.
 */
function isBadlyPlaced({ entry: { id, path, visibility } }: Note): boolean {
  if (visibility.kind === 'blocked') return directoryOf(path) === directoryOf(visibility.by);
  return id === undefined || visibility.kind !== 'visible';
}

/**
 * The note ID that a note should have. If its key is unreadable or in doubt, a note with a well-formed path keeps its
 * current one.
 */
export function properId(note: Note, mode: Mode): string | undefined {
  if (isReadable(note) && hasValidId(note, mode)) return note.entry.id;
  if (isReadable(note) && !note.content.keyDoubt) return noteId(note.content.key, mode);
  return hasWellFormedPath(note) ? note.entry.id : undefined;
}

/** True for a file that `fix` moves, converts or deletes, unless something is in the way. */
export function needsRepair(note: Note, mode: Mode): boolean {
  if ('problem' in note.content && note.content.problem === 'encoding') return true;
  return isBadlyPlaced(note) || properId(note, mode) !== note.entry.id;
}

/** Returns a visible copy of the note under this note ID. The path is only updated when the tree is written. */
export function storedUnder<N extends Note>(note: N, id: string): NoteWithId<N> {
  return { ...note, entry: { ...note.entry, id, visibility: VISIBLE, idPrefix: idPrefixOf(id) } };
}

/** True for a readable note, wherever it is stored. */
export const isExternalId = (note: Note): note is ReadableNote => isReadable(note) && !isStray(note);

/** True for a file that makes a running Gerrit refuse every login, or overlook other notes. */
export const harmsRunningGerrit = ({ entry }: Note): boolean =>
  entry.id === undefined || ['repeated', 'blocking'].includes(entry.visibility.kind);
