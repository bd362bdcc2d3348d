import { userRef } from '../gerrit/refs.js';
import type { ReadableNote } from '../notes/note.js';
import { quote } from '../text.js';
import { about, type Fault, type RuleContext } from './fault.js';

export function unknownAccount(note: ReadableNote, context: RuleContext): Fault | undefined {
  const { key, account } = note.content;
  if (context.accountExists(account) !== false) return undefined;
  return {
    rule: 'unknown-account',
    ...about([note]),
    message: `${quote(key)} belongs to account ${account}, which does not exist: there is no ${userRef(account)}`,
    fix: 'correct accountId, create the account first, or remove the note',
    identity: String(account),
  };
}
