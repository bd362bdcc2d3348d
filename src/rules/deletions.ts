import { withoutCommon } from '../base/collections.js';
import { formatNumber } from '../base/messages.js';
import { lowerCase } from '../gerrit/key.js';
import { isReadable, isWebLogin, type Note, type NoteChanges } from '../gerrit/note.js';
import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import type { FaultDetails, Removal } from './rule.js';

export const FEWEST_FOR_MASS_REMOVAL = 20;

/** Notes with the same role can replace each other: an account's web logins, or its other keys of one scheme. */
function roleOf(note: Note): unknown {
  if (!isReadable(note)) return note;
  const { key, account } = note.content;
  return `${account} ${isWebLogin(note) ? 'web login' : key.slice(0, key.indexOf(':'))}`;
}

/** The ways to match an added note with a removed one, which was then only moved, changed in case or renamed. */
const MATCH_KEYS: ((note: Note) => unknown)[] = [
  ({ entry }) => entry.oid,
  ({ entry, content: { key } }) => (key ? lowerCase(key) : entry.id),
  roleOf,
];

/** Returns the removed notes that are not added again under any path or name. */
export function deletedNotes({ removed, added }: NoteChanges): Note[] {
  let unmatchedRemoved = removed.filter(({ entry }) => entry.id);
  let unmatchedAdded = added;
  for (const matchKey of MATCH_KEYS)
    [unmatchedRemoved, unmatchedAdded] = withoutCommon(unmatchedRemoved, unmatchedAdded, matchKey);
  return unmatchedRemoved;
}

export function massRemoval({ deleted, addsNotes, notesBefore }: Removal): FaultDetails | undefined {
  const leavesNone = deleted > 0 && deleted >= notesBefore && !addsNotes;
  if (!leavesNone && (notesBefore < FEWEST_FOR_MASS_REMOVAL || 2 * deleted <= notesBefore)) return undefined;
  const share = leavesNone
    ? 'every external ID'
    : `${formatNumber(deleted)} of ${formatNumber(notesBefore)} external IDs`;
  return {
    message: `this deletes ${share}. Their owners would be locked out, or get new, empty accounts`,
    fix: {
      text: "check that you are on the right branch. If you do mean to delete them, set idguard.rule.mass-removal to off in the repository's git config, and unset it afterwards",
    },
    identity: '',
  };
}

export const refDeleted = (): FaultDetails => ({
  message: `deleting ${EXTERNAL_IDS_REF} would lock everybody out`,
  fix: {
    text: 'to undo commits, push a revert. If you do mean to delete the ref, set idguard.rule.ref-deleted to off in the git config on the server',
  },
  identity: '',
});
