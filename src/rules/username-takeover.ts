import { nameSchemeOf } from '../gerrit/key.js';
import { lowerCase } from '../gerrit/lower-case.js';
import { describeNote, isReadable, type Note, type NoteChanges, type ReadableNote } from '../gerrit/note.js';
import { hasWellFormedPath } from '../gerrit/placement.js';
import type { FaultDetails, NotesUpdate } from './rule.js';

/** True if the second note has the first one's name in a different case, and belongs to another account. */
export function isTakeover({ content: before }: ReadableNote, { content: after }: ReadableNote): boolean {
  const isVariant =
    before.key !== after.key && nameSchemeOf(before.key) && lowerCase(before.key) === lowerCase(after.key);
  return Boolean(isVariant) && before.account !== after.account;
}

/** Pairs each overwritten note with the note that replaced it under the same note ID. */
export function overwrites({ removed, added }: NoteChanges): [before: ReadableNote, after: ReadableNote][] {
  const inPlace = (notes: Note[]): ReadableNote[] => notes.filter(isReadable).filter(hasWellFormedPath);
  const byId = new Map(inPlace(removed).map((note) => [note.entry.id, note]));
  return inPlace(added).flatMap((after) => {
    const before = byId.get(after.entry.id);
    return before ? [[before, after]] : [];
  });
}

export function usernameTakeover(update: Pick<NotesUpdate, 'removed' | 'added' | 'mayOverwrite'>): FaultDetails[] {
  return overwrites(update)
    .filter(([before, after]) => isTakeover(before, after) && !update.mayOverwrite(after))
    .map(([before, after]) => ({
      notes: [after, before],
      message: `${describeNote(after)} overwrites ${describeNote(before)}, which differs only in case. Account ${before.content.account} would lose that login`,
      fix: {
        text: `restore the file, and give account ${after.content.account} a different username in a file of its own. If you do mean to hand the username over, first delete the old file in a separate commit`,
      },
      identity: `${after.content.account} ${after.content.key}`,
    }));
}
