import { uniq } from 'es-toolkit';
import { accessTo, activationAdvice } from '../../advice/gerrit.js';
import { listSome, show } from '../../base/text.js';
import type { Action } from '../action.js';
import { notesWithKey, reassign, requireAccount } from './keys.js';

export function moveKeys(keys: string[], account: number): Action {
  return {
    summary: `Move ${listSome(keys, show, 3)} to account ${account}`,
    needs: { keys, accounts: [account] },
    apply(draft) {
      requireAccount(draft, account);
      for (const note of uniq(keys).flatMap((key) => notesWithKey(draft, key))) reassign(draft, note, account);
      if (draft.accounts.get(account)?.isActive !== false) return;
      const text = `account ${account} is inactive, so nobody can log in with these external IDs. Activate the account`;
      draft.notices.push(activationAdvice(text, accessTo(draft.stored.site), account));
    },
  };
}
