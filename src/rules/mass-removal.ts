import { subtract } from '../base/collections.js';
import { formatNumber } from '../base/text.js';
import { lowerCase } from '../gerrit/lower-case.js';
import type { Note, NoteChanges } from '../gerrit/note.js';
import type { NotesUpdate, Problem } from './rule.js';

export const FEWEST_FOR_MASS_REMOVAL = 20;

/** The notes that go, and do not come back under any path or spelling. */
export function deletedNotes({ removed, added }: NoteChanges): Note[] {
  const changed = subtract(
    removed.filter(({ entry }) => entry.id),
    added,
    ({ entry }) => entry.oid,
  );
  return subtract(changed, changed.length > 0 ? added : [], ({ entry, content: { key } }) =>
    key ? lowerCase(key) : entry.id,
  );
}

export function massRemoval(update: NotesUpdate): Problem[] {
  const { notesBefore, added } = update;
  const deleted = deletedNotes(update).length;
  const leavesNone = deleted > 0 && deleted >= notesBefore && !added.some(({ entry }) => entry.id);
  if (!leavesNone && (notesBefore < FEWEST_FOR_MASS_REMOVAL || 2 * deleted <= notesBefore)) return [];
  const share = leavesNone ? 'every note' : `${formatNumber(deleted)} of ${formatNumber(notesBefore)} notes`;
  return [
    {
      notes: [],
      message: `this deletes ${share}. Those people would be locked out, or get new, empty accounts`,
      fix: {
        text: 'check that this is the right branch. If you do mean it, set idguard.rule.mass-removal to off for this once',
      },
      identity: '',
    },
  ];
}
