import type { Edit } from '../advice/idguard.js';
import { quote } from '../base/messages.js';
import { isKnownTld, parseEmail } from '../gerrit/email.js';
import { describeNote, type ReadableNote } from '../gerrit/note.js';
import type { FaultDetails, RuleContext } from './rule.js';

const withoutEmail = ({ content: { email = '', account } }: ReadableNote): Edit => ({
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
