import { compact, sortBy } from 'es-toolkit';
import { groupBy } from '../../base/collections.js';
import { quote } from '../../base/messages.js';
import { isDeletableStray } from '../../edit/commands/fix.js';
import type { Draft } from '../../edit/draft/draft.js';
import { convertedToUtf8 } from '../../gerrit/external-id.js';
import type { Mode } from '../../gerrit/key.js';
import { isUnreachable } from '../../gerrit/login/attempts.js';
import { includesNote, isReadable, type Note, type ReadableNote } from '../../gerrit/note.js';
import {
  hasWellFormedPath,
  isAtRightPath,
  needsRepair,
  noteIdInMode,
  properId,
  storedUnder,
} from '../../gerrit/placement.js';
import type { Fault } from '../../rules/table.js';

/**
 * A draft's notes as they would be after `fix` and `migrate` have moved them to the right note IDs. The conflicts of a
 * note with a wrong note ID only show after that move.
 */
export interface RepairedView {
  /** Maps each note of the view to the draft's note that it stands for. */
  notes: Map<Note, Note>;
  /** The draft's notes that are redundant, because another note has all their content. */
  copies: Note[];
}

const MOST_COMPARED = 16;

function afterRepair(draft: Draft, note: Note, mode: Mode): Note {
  const seen = convertedToUtf8(note);
  // Without a migration, an unreachable note keeps its note ID, so logins still do not find it.
  if (mode === 'migration' && isReadable(seen) && isAtRightPath(seen, mode) && isUnreachable(seen, draft.rules))
    return storedUnder(seen, seen.entry.id ?? '');
  const id =
    isReadable(seen) && isAtRightPath(seen, draft.mode)
      ? noteIdInMode(seen.content, mode === 'migration' ? 'case-insensitive' : mode)
      : properId(seen, mode);
  return id === undefined ? seen : storedUnder(seen, id);
}

const optionalFieldCount = (note: Note): number =>
  isReadable(note) ? compact([note.content.email, note.content.password]).length : 0;

export function repairedView(draft: Draft, mode: Mode): RepairedView {
  const kept = draft.notes.filter((note) => !isDeletableStray(draft, note));
  const bestFirst = sortBy(kept, [(note) => needsRepair(note, draft.mode), (note) => -optionalFieldCount(note)]);
  const pairs = bestFirst.map((note) => ({ note, seen: afterRepair(draft, note, mode) }));

  const view: RepairedView = { notes: new Map(), copies: [] };
  for (const sameId of groupBy(pairs, ({ seen }) => (hasWellFormedPath(seen) ? seen.entry.id : seen)).values()) {
    const toCompare: Note[] = [];
    for (const { note, seen } of sameId) {
      if (toCompare.some((other) => includesNote(other, seen))) view.copies.push(note);
      else view.notes.set(seen, note);
      // Comparing each pair of a huge group would take too long.
      if (toCompare.length < MOST_COMPARED && view.notes.has(seen)) toCompare.push(seen);
    }
  }
  return view;
}

/**
 * Reports an OAuth or other provider's external ID that is stored in two notes. No rule reports that as a duplicate,
 * because one of the two always has the wrong note ID.
 */
export function rivalFaults(notes: ReadableNote[]): Fault[] {
  const otherSchemeNotes = notes.filter((note) => hasWellFormedPath(note) && !note.content.scheme);
  return [...groupBy(otherSchemeNotes, ({ content }) => content.key)]
    .filter(([, group]) => group.length > 1)
    .map(([key, group]) => ({
      rule: 'note-id-mismatch',
      notes: group,
      group,
      message: `${quote(key)} is stored more than once`,
      fix: { text: 'keep one' },
      identity: key,
    }));
}
