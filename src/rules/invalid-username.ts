import { isValidUsername } from '../gerrit/key.js';
import { describeNote, isUsername, type ReadableNote } from '../gerrit/note.js';
import type { FaultDetails } from './rule.js';

export const USERNAME_FORM = 'ASCII letters and digits, with signs such as . _ @ - only between them';

export function invalidUsername(note: ReadableNote): FaultDetails | undefined {
  const { key } = note.content;
  if (!isUsername(note) || isValidUsername(key.slice('username:'.length))) return undefined;
  return {
    notes: [note],
    message: `${describeNote(note)} is a username that Gerrit would not give out`,
    fix: { text: `choose a name of ${USERNAME_FORM}` },
    identity: key,
  };
}
