import { isKnownTld, parseEmail } from '../gerrit/email.js';
import type { ReadableNote } from '../notes/note.js';
import { quote } from '../text.js';
import { about, describeNote, type Fault, type RuleContext } from './fault.js';

/** Finds invalid-email or, in an address that is otherwise valid, unknown-email-tld. */
export function invalidEmail(note: ReadableNote, { allowedTlds }: RuleContext): Fault | undefined {
  const { email } = note.content;
  if (email === undefined) return undefined;
  const syntax = parseEmail(email);
  if (!syntax.isValid) {
    const cause = email.includes('\ufffd') ? ' (it has bytes that are not UTF-8, probably Latin-1)' : '';
    return {
      rule: 'invalid-email',
      ...about([note]),
      message: `${describeNote(note)} has the invalid email ${quote(email)}${cause}`,
      fix: 'correct the address, or delete the email line',
      identity: email,
    };
  }
  const { tld } = syntax;
  if (tld === undefined || isKnownTld(tld) || allowedTlds.includes(tld)) return undefined;
  return {
    rule: 'unknown-email-tld',
    ...about([note]),
    message: `${describeNote(note)} has the email ${quote(email)}, whose top-level domain ${quote(tld)} Gerrit may not know`,
    fix: `correct the address, or add ${quote(tld)} to sendemail.allowTLD in gerrit.config`,
    identity: email,
  };
}
