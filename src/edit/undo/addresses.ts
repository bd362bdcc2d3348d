// What an undo does about the addresses that logins have written since the edit.

import { emailsOf } from '../../gerrit/account.js';
import { isReadable, type Note } from '../../gerrit/note.js';
import type { Draft } from '../act/draft.js';
import { keepAddress } from '../actions/keys.js';
import { addressBrought, type UndoStep } from './pairs.js';

const emailOf = (note: Note | undefined): string | undefined =>
  note && isReadable(note) ? note.content.email : undefined;

/** An address outlives the key that a login has written it into, unless another account gets it back. */
function keepBrought(draft: Draft, turns: UndoStep[]): void {
  for (const { set, now } of turns) {
    const email = set && now && addressBrought(set, now);
    if (email && isReadable(now)) keepAddress(draft, now.content.account, email);
  }
}

/** If the note's address is preferred and has left its account, that of the other note takes its place. */
function follow(draft: Draft, note: Note | undefined, other: Note | undefined): void {
  if (!note || !isReadable(note) || emailOf(note) === emailOf(other)) return;
  const { account, email } = note.content;
  const own = emailsOf(draft.ofAccount(account));
  if (email !== undefined && draft.accounts.get(account)?.preferredEmail === email && !own.includes(email))
    draft.accounts.setPreferredEmail(account, own.find((each) => each === emailOf(other)) ?? own[0]);
}

/** Has to run once the notes and the accounts are back. */
export function keepAddresses(draft: Draft, turns: UndoStep[]): void {
  keepBrought(draft, turns);
  for (const { was, set, now, back } of turns) {
    follow(draft, now, set);
    if (back) follow(draft, was, back);
  }
}
