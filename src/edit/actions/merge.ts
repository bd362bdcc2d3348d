import { commandWords } from '../../base/advice.js';
import { subtract } from '../../base/collections.js';
import { CannotRun } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { emailsOf } from '../../gerrit/account.js';
import { nameSchemeOf } from '../../gerrit/key.js';
import { lowerCase } from '../../gerrit/lower-case.js';
import { isUsername, type ReadableNote } from '../../gerrit/note.js';
import type { Action } from '../action.js';
import { Refusal } from '../refusal.js';
import { reassign, requireAccount } from './keys.js';

function isSurplus(note: ReadableNote, kept: ReadableNote[]): boolean {
  const { key } = note.content;
  if (isUsername(note)) return kept.some(isUsername);
  return kept.some(
    ({ content }) => content.key === key || (nameSchemeOf(key) && lowerCase(content.key) === lowerCase(key)),
  );
}

/** One person, two accounts. */
export function mergeAccount(account: number, survivor: number): Action {
  if (account === survivor) throw new CannotRun(`account ${account} cannot be merged into itself`);
  return {
    summary: `Merge account ${account} into ${survivor}`,
    needs: { accounts: [account, survivor] },
    apply(draft) {
      const [notes, config] = [draft.ofAccount(account), draft.accounts.get(account)];
      if (notes.length === 0 && !config) throw new Refusal(`account ${account} has no external IDs`);
      requireAccount(draft, survivor);
      if (draft.accounts.get(survivor)?.isActive === false && config?.isActive !== false) {
        throw new Refusal(
          `account ${survivor} is inactive, so nobody could log in to it. Activate it, or merge the other way`,
        );
      }
      for (const note of notes) {
        if (isSurplus(note, draft.ofAccount(survivor))) draft.replace('remove', note, undefined);
        else reassign(draft, note, survivor);
      }
      draft.accounts.setPreferredEmail(account, undefined);
      draft.accounts.deactivate(account);

      draft.notice(
        `the changes, group memberships and SSH keys of account ${account} stay with it, and do not pass to ${survivor}`,
      );
      for (const email of subtract(emailsOf(notes), emailsOf(draft.ofAccount(survivor)), String)) {
        const words = commandWords('add', [`mailto:${email}`], { account: survivor });
        draft.notice(
          `${quote(email)} was only on a key that is dropped. To keep the address`,
          draft.stored.command(words),
        );
      }
      if (config) return;
      const again = draft.stored.command(commandWords('merge', [String(account)], { into: survivor }));
      draft.notice(
        `account ${account} stays active, as its user ref is not here. Once you have fetched the accounts, run`,
        again,
      );
    },
  };
}
