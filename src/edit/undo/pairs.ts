// An undo restores values, so it has to know which old note each of an edit's new notes came from.

import { groupBy } from '../../base/collections.js';
import { emailsOf } from '../../gerrit/account.js';
import { convertedToUtf8 } from '../../gerrit/external-id.js';
import { prefixOf } from '../../gerrit/key.js';
import { isReadable, isWebLogin, type Note, type ReadableNote } from '../../gerrit/note.js';
import { keepAddress } from '../commands/keys.js';
import type { Draft } from '../draft/draft.js';

/** A note before an edit, and as the edit left it. A note that was added or deleted has only one of the two. */
export interface NotePair {
  original?: Note;
  edited?: Note;
}

/** A pair together with its note as it is today, and as the undo will leave it. */
export interface UndoStep extends NotePair {
  current?: Note;
  restored?: Note;
}

const ofReadable =
  (textOf: (note: ReadableNote) => string | false) =>
  (stored: Note): string | false => {
    const note = convertedToUtf8(stored);
    return isReadable(note) && textOf(note);
  };

/** The ways to recognize an old and a new note as the same one, from the surest to the weakest. */
const PAIRING_KEYS: ((note: Note) => string | false)[] = [
  ({ entry }) => entry.oid,
  ofReadable(({ content }) => `${content.account} ${content.key}`),
  ofReadable(({ content: { key, email } }) => email !== undefined && `${prefixOf(key)} ${email}`),
  ofReadable(({ content }) => `${content.account} ${prefixOf(content.key)}`),
  ofReadable(({ content }) => content.key),
  ofReadable((note) => isWebLogin(note) && String(note.content.account)),
];

export function pairsOf(removed: Note[], added: Note[]): NotePair[] {
  const pairs: NotePair[] = removed.map((original) => ({ original }));
  let unpaired = added;
  for (const pairingKeyOf of PAIRING_KEYS) {
    const open = pairs.filter(({ edited }) => !edited);
    if (open.length === 0 || unpaired.length === 0) break;
    const waiting = groupBy(open, ({ original }) => pairingKeyOf(original as Note));
    waiting.delete(false);
    unpaired = unpaired.filter((edited) => {
      const pair = waiting.get(pairingKeyOf(edited))?.pop();
      if (pair) pair.edited = edited;
      return !pair;
    });
  }
  return pairs.concat(unpaired.map((edited) => ({ edited })));
}

/** Returns true if `current` has the note ID, key and account of `note`, whatever else a login has changed in it. */
export function isSameExternalId(current: Note, note: Note): boolean {
  if (current.entry.id !== note.entry.id || current.entry.visibility.kind === 'repeated') return false;
  if (current.entry.oid === note.entry.oid) return true;
  return (
    isReadable(current) &&
    isReadable(note) &&
    current.content.key === note.content.key &&
    current.content.account === note.content.account
  );
}

/**
 * Returns the original note, with any email address and password that were set since the edit. An email address is not
 * kept if `goesToAnother` says that another account gets it back.
 */
export function restoredNote(
  draft: Draft,
  { original, edited, current }: Record<'original' | 'edited' | 'current', Note>,
  goesToAnother: (email: string | undefined, account: number) => boolean,
): Note {
  const inOldPlace = ({ entry, content }: Note): Note => ({ entry: { ...original.entry, oid: entry.oid }, content });
  const losesEmail = isReadable(current) && goesToAnother(current.content.email, current.content.account);
  if (original.entry.oid === edited.entry.oid && !losesEmail) return inOldPlace(current);
  if (current.entry.oid === edited.entry.oid) return inOldPlace(original);
  // A file that has changed since it was converted to UTF-8 stays in UTF-8.
  const old = convertedToUtf8(original);
  if (!isReadable(old) || !isReadable(edited) || !isReadable(current)) return inOldPlace(original);
  const newest = (field: 'email' | 'password'): string | undefined =>
    (current.content[field] === edited.content[field] ? old : current).content[field];
  const { key, account } = old.content;
  const email = goesToAnother(newest('email'), account) ? old.content.email : newest('email');
  return inOldPlace(draft.changed(current, { key, account, email, password: newest('password') }));
}

// Handles the email addresses that logins have stored since the edit that is being undone.

const emailOf = (note: Note | undefined): string | undefined =>
  note && isReadable(note) ? note.content.email : undefined;

/** An email address that a login has stored stays on its account, unless another account gets it back. */
function keepEmailFromLogin(draft: Draft, { edited, current }: UndoStep): void {
  if (!edited || !current || !isReadable(edited) || !isReadable(current)) return;
  const { account, email } = current.content;
  if (email && email !== edited.content.email) keepAddress(draft, account, email);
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
  for (const step of steps) keepEmailFromLogin(draft, step);
  for (const { original, edited, current, restored } of steps) {
    replacePreferredEmail(draft, current, edited);
    if (restored) replacePreferredEmail(draft, original, restored);
  }
}
