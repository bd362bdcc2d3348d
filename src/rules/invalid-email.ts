import type { Edit } from '../advice/idguard.js';
import { quote } from '../base/messages.js';
import { parseEmail } from '../gerrit/email.js';
import { describeNote, type ReadableNote } from '../gerrit/note.js';
import type { FaultDetails } from './rule.js';

export const withoutEmail = ({ content: { email = '', account } }: ReadableNote): Edit => ({
  kind: 'remove-email',
  email,
  account,
});

export function invalidEmail(note: ReadableNote): FaultDetails | undefined {
  const { email } = note.content;
  if (email === undefined || parseEmail(email).isValid) return undefined;
  const cause = email.includes('\ufffd') ? ' (it has bytes that are not UTF-8, probably Latin-1)' : '';
  return {
    message: `${describeNote(note)} has the invalid email address ${quote(email)}${cause}`,
    fix: { text: 'correct the email address. Or remove it', run: withoutEmail(note) },
    identity: email,
    followsNote: true,
  };
}
