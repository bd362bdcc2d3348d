import { quote } from '../base/messages.js';
import { isKnownTld, parseEmail } from '../gerrit/email.js';
import { describeNote, type ReadableNote } from '../gerrit/note.js';
import { withoutEmail } from './invalid-email.js';
import type { FaultDetails, RuleContext } from './rule.js';

function unknownTldOf(email: string, { allowedTlds }: RuleContext): string | undefined {
  const syntax = parseEmail(email);
  const tld = syntax.isValid ? syntax.tld : undefined;
  return tld === undefined || isKnownTld(tld) || allowedTlds.includes(tld) ? undefined : tld;
}

/** True if a note with this address passes Gerrit's check. */
export const isAllowedEmail = (email: string, context: RuleContext): boolean =>
  parseEmail(email).isValid && unknownTldOf(email, context) === undefined;

export function unknownEmailTld(note: ReadableNote, context: RuleContext): FaultDetails | undefined {
  const { email } = note.content;
  const tld = email && unknownTldOf(email, context);
  if (!email || !tld) return undefined;
  return {
    message: `${describeNote(note)} has the email address ${quote(email)}, but Gerrit does not know the top-level domain ${quote(tld)}`,
    fix: {
      text: `add ${quote(tld)} to sendemail.allowTLD in gerrit.config, or correct the email address. Or remove the address`,
      run: withoutEmail(note),
    },
    identity: email,
    followsNote: true,
  };
}
