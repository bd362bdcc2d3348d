import { quote } from '../base/messages.js';
import type { AccountRule } from './rule.js';

export const orphanedPreferredEmail: AccountRule = {
  concerns: ({ preferredEmail }) => preferredEmail !== undefined,
  // A note under the wrong note ID counts. Another rule reports it, and moving it fixes both problems.
  isMetBy: ({ preferredEmail }, { content }) => content.email === preferredEmail,
  describe: ({ id: account, preferredEmail: email = '' }) => ({
    notes: [],
    accounts: [account],
    message: `the preferred email address of account ${account}, ${quote(email)}, is on none of its external IDs. Another account could claim that address`,
    fix: { text: 'clear the preferred email address', run: { kind: 'remove-email', email, account } },
    identity: `${account} ${email}`,
  }),
};
