import { quote } from '../base/text.js';
import { isKnownTld, parseEmail } from '../gerrit/email.js';
import { describeNote, type ReadableNote } from '../gerrit/note.js';
import { withoutEmail } from './invalid-email.js';
import type { FaultDetails, RuleContext } from './rule.js';

export function unknownEmailTld(note: ReadableNote, { allowedTlds }: RuleContext): FaultDetails | undefined {
  const { email } = note.content;
  if (email === undefined) return undefined;
  const syntax = parseEmail(email);
  const tld = syntax.isValid ? syntax.tld : undefined;
  if (tld === undefined || isKnownTld(tld) || allowedTlds.includes(tld)) return undefined;
  return {
    notes: [note],
    message: `${describeNote(note)} has the email ${quote(email)}, and ${quote(tld)} is not among Gerrit's top-level domains`,
    fix: {
      text: `add ${quote(tld)} to sendemail.allowTLD in gerrit.config, correct the address, or remove it`,
      run: withoutEmail(note),
    },
    identity: email,
    followsNote: true,
  };
}
