import { subtract } from '../base/collections.js';
import type { Mode } from '../gerrit/mode.js';
import { isReadable, type Note, type NoteChanges, type ReadableNote } from '../gerrit/note.js';
import { hasValidId, isInPlace } from '../gerrit/placement.js';

/** The notes that differ between two trees. */
export interface Comparison extends NoteChanges {
  /** The changes that a group can notice, unlike a move to another valid id or a new password. */
  left: ReadableNote[];
  joined: ReadableNote[];
  /** The difference without the notes that only move, unless they bear on one that does not. */
  withoutMoves: NoteChanges;
  /** True if every note that goes comes back unchanged. */
  losesNothing: boolean;
}

export function compare({ removed, added }: NoteChanges, mode: Mode): Comparison {
  const filing = (note: Note): string => {
    if (!isInPlace(note)) return 'misplaced';
    return isReadable(note) && hasValidId(note, mode) ? 'filed' : 'misfiled';
  };
  // An edit lists each note that it moves at the same place on both sides, which spares a migration all the pairing.
  const isMoved = removed.map(
    (note, place) => note.content === added[place]?.content && filing(note) === filing(added[place] as Note),
  );
  const gone = removed.filter((_, place) => !isMoved[place]);
  const come = added.filter((_, place) => !isMoved[place]);
  const [before, after] = [gone.filter(isReadable), come.filter(isReadable)];
  const idsAndBlobs = new Set(gone.flatMap(({ entry }) => [entry.id, entry.oid]));
  const bearsOnGone = ({ entry }: Note): boolean => idsAndBlobs.has(entry.id) || idsAndBlobs.has(entry.oid);
  const claim = (note: ReadableNote): string =>
    `${note.content.account} ${filing(note)} ${note.content.key}\n${note.content.email}`;
  return {
    removed,
    added,
    left: subtract(before, after, claim),
    joined: subtract(after, before, claim),
    withoutMoves: { removed: gone, added: added.filter((note, place) => !isMoved[place] || bearsOnGone(note)) },
    losesNothing: gone.length === 0,
  };
}
