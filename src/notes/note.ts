import type { ExternalId } from '../gerrit/external-id.js';
import { isValidNoteId, nameOf } from '../gerrit/key.js';
import type { Mode } from '../gerrit/mode.js';
import { isHidden } from '../gerrit/notes-layout.js';
import type { Unreadable } from '../gerrit/unreadable.js';
import type { NoteEntry } from './directory.js';

/** An entry of a notes tree, with what Gerrit would make of its content. */
export interface Note {
  entry: NoteEntry;
  content: ExternalId | Unreadable;
}

export interface ReadableNote extends Note {
  content: ExternalId;
}

const BACKUP_NAME = /(~|\.(orig|bak|old|save|swp|rej|sample|example|template))$/i;

export const isReadable = (note: Note): note is ReadableNote => !('problem' in note.content);

/** True of a file that was not meant as a note: it has neither the name nor the content of one, or is a backup. */
export const isStray = (note: Note): boolean =>
  note.entry.id === undefined && (!isReadable(note) || BACKUP_NAME.test(note.entry.path));

/**
 * True of the notes that make up the site, and that the rules on content judge. It includes those that another entry
 * hides, so that removing that entry does not make their old faults look new.
 */
export const isInPlace = ({ entry }: Note): boolean => entry.id !== undefined && entry.standing.kind !== 'misplaced';

export const isUnseen = (note: Note): boolean => note.entry.id === undefined || isHidden(note.entry.standing);

export const hasValidId = ({ entry, content }: ReadableNote, mode: Mode): boolean =>
  entry.id !== undefined && isValidNoteId(entry.id, content.key, mode);

/** True of the notes that Gerrit finds. */
export const isLive = (note: ReadableNote, mode: Mode): boolean => !isUnseen(note) && hasValidId(note, mode);

/** Those of the notes that spell the name exactly so, or all of them if none does. */
export function preferSpelling(notes: ReadableNote[], name: string): ReadableNote[] {
  const exact = notes.filter(({ content }) => nameOf(content.key) === name);
  return exact.length > 0 ? exact : notes;
}
