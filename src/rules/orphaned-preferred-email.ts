import { quote } from '../base/text.js';
import type { AccountRule } from './rule.js';

export const orphanedPreferredEmail: AccountRule = {
  concerns: ({ preferredEmail }) => preferredEmail !== undefined,
  // A misfiled note counts. It has a finding of its own, and refiling it is the mend for both.
  isMetBy: ({ preferredEmail }, { content }) => content.email === preferredEmail,
  describe: ({ id: account, preferredEmail: email = '' }) => ({
    notes: [],
    accounts: [account],
    message: `the preferred email address of account ${account}, ${quote(email)}, is on none of its external IDs. Another account could claim that address`,
    fix: { text: 'clear the preferred email address', run: { kind: 'remove-email', email, account } },
    identity: `${account} ${email}`,
  }),
};
