// Handles the email addresses that logins have stored since the edit that is being undone.

import { emailsOf } from '../../gerrit/account.js';
import { isReadable, type Note } from '../../gerrit/note.js';
import { keepAddress } from '../commands/keys.js';
import type { Draft } from '../draft/draft.js';
import { emailStoredSinceEdit, type UndoStep } from './pairs.js';

const emailOf = (note: Note | undefined): string | undefined =>
  note && isReadable(note) ? note.content.email : undefined;

/** An email address that a login has stored stays on its account, unless another account gets it back. */
function keepEmailsFromLogins(draft: Draft, steps: UndoStep[]): void {
  for (const { edited, current } of steps) {
    const email = edited && current && emailStoredSinceEdit(edited, current);
    if (email && isReadable(current)) keepAddress(draft, current.content.account, email);
  }
}

/**
 * Replaces the preferred email address if it is that of `note` and the account no longer has it. The address of `other`
 * is used if the account has it, and otherwise the account's first address.
 */
function replacePreferredEmail(draft: Draft, note: Note | undefined, other: Note | undefined): void {
  if (!note || !isReadable(note) || emailOf(note) === emailOf(other)) return;
  const { account, email } = note.content;
  const own = emailsOf(draft.ofAccount(account));
  if (email !== undefined && draft.configOf(account)?.preferredEmail === email && !own.includes(email))
    draft.accounts.setPreferredEmail(account, own.find((each) => each === emailOf(other)) ?? own[0]);
}

/** This must run after the notes and the accounts have been restored. */
export function reconcileEmailsAfterUndo(draft: Draft, steps: UndoStep[]): void {
  keepEmailsFromLogins(draft, steps);
  for (const { original, edited, current, restored } of steps) {
    replacePreferredEmail(draft, current, edited);
    if (restored) replacePreferredEmail(draft, original, restored);
  }
}
