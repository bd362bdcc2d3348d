import { once } from 'es-toolkit';
import { withoutCommon } from '../base/collections.js';
import type { Mode } from '../gerrit/mode.js';
import {
  hasValidId,
  hasWellFormedPath,
  isReadable,
  type Note,
  type NoteChanges,
  type ReadableNote,
} from '../gerrit/note.js';

/** The notes that differ between two trees. */
export interface NotesDiff extends NoteChanges {
  /**
   * These are the old and the new notes of the changes that can affect a group. A move to another valid note ID and a
   * new password are not such changes.
   */
  removedFromGroups: ReadableNote[];
  addedToGroups: ReadableNote[];
  /**
   * The difference without the notes that were only moved. A moved note stays in `added` if it has the note ID or the
   * blob of a note in `removed`.
   */
  withoutMoves: NoteChanges;
}

export function classifyChanges({ removed, added }: NoteChanges, mode: Mode): NotesDiff {
  const placementOf = (note: Note): string => {
    if (!hasWellFormedPath(note)) return 'misplaced';
    return isReadable(note) && hasValidId(note, mode) ? 'right ID' : 'wrong ID';
  };
  // An edit lists a moved note at the same index in `removed` and `added`, so a migration needs no search for pairs.
  const isMoved = removed.map(
    (note, index) => note.content === added[index]?.content && placementOf(note) === placementOf(added[index] as Note),
  );
  const gone = removed.filter((_, index) => !isMoved[index]);
  const arrived = added.filter((_, index) => !isMoved[index]);
  const before = gone.filter(isReadable);
  const after = arrived.filter(isReadable);
  const idsAndBlobs = once(() => new Set(gone.flatMap(({ entry }) => [entry.id, entry.oid])));
  const sharesIdOrBlobWithGone = ({ entry }: Note): boolean =>
    idsAndBlobs().has(entry.id) || idsAndBlobs().has(entry.oid);
  const groupFactsOf = (note: ReadableNote): string =>
    `${note.content.account} ${placementOf(note)} ${note.content.key}\n${note.content.email}`;
  const [removedFromGroups, addedToGroups] = withoutCommon(before, after, groupFactsOf);
  return {
    removed,
    added,
    removedFromGroups,
    addedToGroups,
    withoutMoves: {
      removed: gone,
      added: added.filter((note, index) => !isMoved[index] || sharesIdOrBlobWithGone(note)),
    },
  };
}
