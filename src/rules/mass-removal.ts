import { subtract } from '../base/collections.js';
import { formatNumber } from '../base/text.js';
import { lowerCase } from '../gerrit/lower-case.js';
import { isReadable, isWebLogin, type Note, type NoteChanges } from '../gerrit/note.js';
import type { FaultDetails, Removal } from './rule.js';

export const FEWEST_FOR_MASS_REMOVAL = 20;

/** Notes that stand for each other: an account's logins, or its other keys of one scheme. */
function roleOf(note: Note): unknown {
  if (!isReadable(note)) return note;
  const { key, account } = note.content;
  return `${account} ${isWebLogin(note) ? 'web login' : key.slice(0, key.indexOf(':'))}`;
}

/** What a note that comes may share with one that goes, so that it is the same note: moved, respelled or renamed. */
const SAME_BY: ((note: Note) => unknown)[] = [
  ({ entry }) => entry.oid,
  ({ entry, content: { key } }) => (key ? lowerCase(key) : entry.id),
  roleOf,
];

/** The notes that go, and do not come back under any path or name. */
export function deletedNotes({ removed, added }: NoteChanges): Note[] {
  let gone = removed.filter(({ entry }) => entry.id);
  let come = added;
  for (const sameBy of SAME_BY) {
    if (gone.length === 0) break;
    [gone, come] = [subtract(gone, come, sameBy), subtract(come, gone, sameBy)];
  }
  return gone;
}

export function massRemoval({ deleted, addsNotes, notesBefore }: Removal): FaultDetails[] {
  const leavesNone = deleted > 0 && deleted >= notesBefore && !addsNotes;
  if (!leavesNone && (notesBefore < FEWEST_FOR_MASS_REMOVAL || 2 * deleted <= notesBefore)) return [];
  const share = leavesNone
    ? 'every external ID'
    : `${formatNumber(deleted)} of ${formatNumber(notesBefore)} external IDs`;
  return [
    {
      notes: [],
      message: `this deletes ${share}. Their owners would be locked out, or get new, empty accounts`,
      fix: {
        text: "check that you are on the right branch. If you do mean to delete them, set idguard.rule.mass-removal to off in the repository's git config, and unset it afterwards",
      },
      identity: '',
    },
  ];
}
