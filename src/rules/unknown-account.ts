import { accountRemoval } from '../advice/idguard.js';
import { quote } from '../base/messages.js';
import type { ReadableNote } from '../gerrit/note.js';
import { userRef } from '../gerrit/refs.js';
import type { FaultDetails, RuleContext } from './rule.js';

export function unknownAccount(note: ReadableNote, context: RuleContext): FaultDetails | undefined {
  const { key, account } = note.content;
  if (context.accountExists(account) !== false) return undefined;
  return {
    message: `${quote(key)} belongs to account ${account}, which does not exist: there is no ${userRef(account)}`,
    fix: {
      text: 'correct the accountId in the file, or create the account first. Or remove all external IDs of that account',
      run: accountRemoval(account),
    },
    identity: String(account),
    followsNote: true,
  };
}
