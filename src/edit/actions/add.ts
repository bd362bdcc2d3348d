import { compact } from 'es-toolkit';
import { show } from '../../base/text.js';
import { formatExternalId } from '../../gerrit/external-id.js';
import { emailOfMailtoKey } from '../../gerrit/key.js';
import type { Action } from '../action.js';
import { claimKey, requireAccount, requireValidText, spelledForSite } from './keys.js';

export function addKey(key: string, account: number, email = emailOfMailtoKey(key)): Action {
  for (const text of [key, email ?? key]) requireValidText(text);
  return {
    summary: `Add ${show(key)} to account ${account}`,
    needs: { keys: [key], emails: compact([email]), accounts: [account] },
    apply(draft) {
      requireAccount(draft, account);
      const written = spelledForSite(draft, key);
      claimKey(draft, written);
      draft.add('add', draft.newNote(formatExternalId(written, account, email)));
    },
  };
}
