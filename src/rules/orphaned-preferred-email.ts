import { quote } from '../base/messages.js';
import type { Account } from '../gerrit/account.js';
import type { ReadableNote } from '../gerrit/note.js';
import type { FaultDetails } from './rule.js';

export function orphanedPreferredEmail(config: Account, notes: ReadableNote[]): FaultDetails | undefined {
  const { id: account, preferredEmail: email } = config;
  // A note under the wrong note ID counts. Another rule reports it, and moving it fixes both problems.
  if (email === undefined || notes.some(({ content }) => content.email === email)) return undefined;
  return {
    accounts: [account],
    message: `the preferred email address of account ${account}, ${quote(email)}, is on none of its external IDs. Another account could claim that address`,
    fix: { text: 'clear the preferred email address', run: { kind: 'remove-email', email, account } },
    identity: `${account} ${email}`,
  };
}
