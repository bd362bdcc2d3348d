import { groupBy } from '../collections.js';
import type { ReadableNote } from '../notes/note.js';
import { listSome, quote } from '../text.js';
import { about, describeNote, type Fault } from './fault.js';

/** `notes` all have this email. */
export function duplicateEmail(email: string, notes: ReadableNote[]): Fault | undefined {
  const byAccount = groupBy(notes, ({ content }) => content.account);
  if (byAccount.size < 2) return undefined;
  const oneOfEach = [...byAccount.values()].map(([first]) => first as ReadableNote);
  return {
    rule: 'duplicate-email',
    ...about(oneOfEach),
    message: `${byAccount.size} accounts have the email ${quote(email)}: ${listSome(oneOfEach, describeNote)}`,
    fix: 'leave the address to one account, and change or remove it in the notes of the others',
    identity: email,
    members: [...byAccount.keys()].map(String),
  };
}
