import { isValidUsername } from '../gerrit/key.js';
import { describeNote, isUsername, type ReadableNote } from '../gerrit/note.js';
import type { FaultDetails } from './rule.js';

export const USERNAME_FORM = 'ASCII letters and digits, with punctuation such as . _ @ - only between them';

export function invalidUsername(note: ReadableNote): FaultDetails | undefined {
  const { key } = note.content;
  if (!isUsername(note) || isValidUsername(key.slice('username:'.length))) return undefined;
  return {
    message: `${describeNote(note)} is not a username that Gerrit allows`,
    fix: { text: `choose a username that consists of ${USERNAME_FORM}`, noteToRename: note },
    identity: key,
  };
}
