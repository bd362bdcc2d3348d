import { uniq } from 'es-toolkit';
import { displayPath, listSome, quote, show } from '../../base/text.js';
import { isImportedKey } from '../../gerrit/key.js';
import { isUsername, type Note } from '../../gerrit/note.js';
import { userRef } from '../../gerrit/refs.js';
import type { Draft } from '../act/draft.js';
import type { Action } from '../action.js';
import { Refusal } from '../refusal.js';
import { notesWithKey } from './keys.js';

export function removeKeys(keys: string[], accounts: number[]): Action {
  return {
    summary: `Remove ${listSome(uniq(keys), show, 3)}`,
    needs: { keys, accounts },
    apply(draft) {
      for (const note of uniq(keys).flatMap((key) => notesWithKey(draft, key, accounts))) draft.remove('remove', note);
    },
  };
}

export function removeAccounts(accounts: number[]): Action {
  return {
    summary: `Remove the external IDs of account ${listSome(accounts, String, 3)}`,
    needs: { accounts },
    apply(draft) {
      for (const account of uniq(accounts)) {
        const isMissing = draft.stored.context.accountExists(account) === false;
        const notes = draft.ofAccount(account).filter(({ content }) => isMissing || !isImportedKey(content.key));
        if (notes.length === 0) throw new Refusal(`account ${account} has no external IDs to remove`);
        for (const note of notes) draft.remove('remove', note);
      }
    },
  };
}

function missingEmailRefusal({ stored }: Draft, email: string, account: number): Refusal {
  if (stored.accounts.has(account) || stored.context.accountExists(account) === false)
    return new Refusal(`account ${account} does not have the email address ${quote(email)}`);
  return new Refusal(
    `no external ID of account ${account} has the email address ${quote(email)}. It may be the preferred address, but this repository does not have ${userRef(account)}. Fetch the accounts, or run this on the server`,
  );
}

export function removeEmail(email: string, account: number): Action {
  return {
    summary: `Remove ${show(email)} from account ${account}`,
    needs: { accounts: [account] },
    apply(draft) {
      const notes = draft.ofAccount(account).filter(({ content }) => content.email === email);
      const isPreferred = draft.accounts.get(account)?.preferredEmail === email;
      if (notes.length === 0 && !isPreferred) throw missingEmailRefusal(draft, email, account);
      for (const note of notes) {
        const { key } = note.content;
        if (key === `mailto:${email}`) draft.remove('remove', note);
        else draft.rewrite('remove-email', note, { email: undefined });
      }
      if (isPreferred) draft.accounts.setPreferredEmail(account, undefined);
    },
  };
}

export function removePassword(account: number): Action {
  return {
    summary: `Remove the HTTP password of account ${account}`,
    needs: { accounts: [account] },
    apply(draft) {
      const notes = draft.ofAccount(account).filter((note) => isUsername(note) && note.content.password !== undefined);
      if (notes.length === 0) throw new Refusal(`account ${account} has no HTTP password in its external IDs`);
      for (const note of notes) draft.rewrite('remove-password', note, { password: undefined });
    },
  };
}

/** Removes a file that no key identifies: an unreadable note, or one of two notes with the same key. */
export function removePath(path: string): Action {
  return {
    summary: `Remove ${show(path)}`,
    needs: { paths: [path] },
    apply(draft) {
      const isAtPath = (note: Note | undefined): boolean => note !== undefined && displayPath(note.entry.path) === path;
      // An earlier line may have edited the note at this path. In that case, its latest version is removed.
      const note =
        draft.stored.notes.findLast((each) => draft.notes.has(each) && isAtPath(each)) ??
        draft.histories.findLast(({ original, latest }) => latest && isAtPath(original))?.latest;
      if (!note) throw new Refusal(`there is no file at ${quote(path)}`);
      draft.remove('remove', note);
    },
  };
}
