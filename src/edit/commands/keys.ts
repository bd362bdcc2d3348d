// Helpers that are shared by the commands on external IDs.

import { compact, uniq } from 'es-toolkit';
import { accessTo, activationAdvice } from '../../advice/gerrit.js';
import { type Edit, NAME_PLACEHOLDER } from '../../advice/idguard.js';
import { CannotRun, escapeUnprintable, listSome, quote } from '../../base/messages.js';
import { ACCOUNT_CONFIG } from '../../gerrit/account.js';
import { unreadableFiles } from '../../gerrit/account-settings.js';
import { bytesOf, convertedToUtf8, formatExternalId } from '../../gerrit/external-id.js';
import { hasScheme, isValidUsername, nameOf, nameSchemeOf } from '../../gerrit/key.js';
import { keyAsWritten } from '../../gerrit/login/attempts.js';
import { accountsOf, conflictsWithKey, describeAt, describeNote, type ReadableNote } from '../../gerrit/note.js';
import { hasWellFormedPath, storedUnder } from '../../gerrit/placement.js';
import { userRef } from '../../gerrit/refs.js';
import type { SiteState } from '../../gerrit/site-state.js';
import { isAllowedEmail } from '../../rules/email-address.js';
import { USERNAME_FORM } from '../../rules/invalid-username.js';
import { mapAll } from '../../site/stored-state.js';
import type { Draft } from '../draft/draft.js';
import { Refusal } from '../refusal.js';

/** Finds the notes with exactly this key, or refuses. The same key in another case may be another person's. */
export function notesWithKey(draft: Draft, key: string, accounts: number[] = []): [ReadableNote, ...ReadableNote[]] {
  const variants = draft.spelledLike(key);
  const exact = variants.filter(
    ({ content }) => content.key === key && (accounts.length === 0 || accounts.includes(content.account)),
  );
  if (accounts.length === 0 && accountsOf(exact).length > 1) {
    throw new Refusal(
      `${quote(key)} is ambiguous, because it matches ${listSome(exact, describeAt)}. Choose one with --account`,
    );
  }
  const [first, ...copies] = exact;
  if (first) return [first, ...copies];
  const similar = hasScheme(key) ? variants : draft.named(key);
  const hint = similar.length > 0 ? `. Type it exactly as it is stored: ${listSome(similar, describeNote)}` : '';
  throw new Refusal(
    `there is no readable external ID ${quote(key)}${accounts.length > 0 ? ` on account ${accounts.join(' or ')}` : ''}${hint}`,
  );
}

export const notesWithKeys = (draft: Draft, keys: string[], accounts?: number[]): ReadableNote[] =>
  mapAll(uniq(keys), (key) => notesWithKey(draft, key, accounts)).flat();

export function requireValidText(text: string): void {
  if (text === '' || text !== text.trim() || text.length > 255 || escapeUnprintable(text) !== text) {
    throw new CannotRun(
      `${quote(text)} cannot be used: it is empty or too long, starts or ends with a space, or contains a control character`,
    );
  }
  if (nameOf(text) === NAME_PLACEHOLDER)
    throw new CannotRun(`replace ${NAME_PLACEHOLDER} with the name that the person is to log in with`);
}

/** Returns the notes that prevent this account from having the key. */
export const notesBlockingKey = (draft: Draft, key: string, account: number): ReadableNote[] =>
  draft.withNameOf(key).filter((note) => conflictsWithKey(note, key, account));

export function requireAllowedKey(key: string): void {
  if (nameSchemeOf(key) === 'username' && !isValidUsername(nameOf(key)))
    throw new Refusal(`Gerrit does not allow the username ${quote(nameOf(key))}. Use ${USERNAME_FORM}`);
}

/** Refuses an unknown account, because a mistyped number would give the external IDs to nobody. */
export function requireAccount(draft: Draft, account: number): void {
  const exists = draft.account(account) !== undefined || draft.exists(account);
  if (exists === false) throw new Refusal(`account ${account} does not exist: there is no ${userRef(account)}`);
  if (exists === undefined && draft.ofAccount(account).length === 0) {
    throw new Refusal(
      `idguard cannot tell whether account ${account} exists: it has no external IDs, and this repository does not have ${userRef(account)}`,
    );
  }
}

/** Why the files of an account's ref cannot be edited or copied. Undefined if they can. */
export function whyFilesAreUnreadable(state: SiteState, account: number): string | undefined {
  const [ref, settings] = [userRef(account), state.settingsOf(account)];
  if (!settings) return `this repository does not have ${ref}`;
  if (!state.configOf(account)) return `the file ${ACCOUNT_CONFIG} on ${ref} cannot be parsed`;
  const [unreadable] = unreadableFiles(settings);
  return unreadable && `the file ${unreadable.file} on ${ref} cannot be parsed (${unreadable.problem})`;
}

/** Adds to `text` how to get the account's files read. `otherwise` is a way to do without them. */
export function refusalOfFiles(draft: Draft, account: number, text: string, otherwise?: string): Refusal {
  if (draft.account(account)) return new Refusal(compact([text, 'Correct the file', otherwise]).join('. '));
  const { fetchCommands } = draft.context.site.accounts.refs;
  const advice = fetchCommands.length > 0 ? 'Fetch the accounts first' : otherwise;
  return new Refusal(compact([text, advice]).join('. '), ...fetchCommands);
}

export function noticeIfInactive(draft: Draft, account: number): void {
  if (!draft.isInactive(account)) return;
  const text = `account ${account} is inactive, so nobody can log in with these external IDs. Activate the account`;
  draft.notices.push(activationAdvice(text, accessTo(draft.context.site), account));
}

/** Converts an account's unreadable notes to UTF-8. An edit would miss them, and a later `fix` would bring them back. */
export function recodeNotesOf(draft: Draft, account: number): void {
  for (const note of draft.find('recodable', account).filter(hasWellFormedPath))
    draft.replace('recode', note, storedUnder(draft.newNote(bytesOf(convertedToUtf8(note)), note), note.entry.id));
}

export function reassign(draft: Draft, note: ReadableNote, account: number): void {
  if (note.content.account !== account) draft.rewrite('reassign', note, { account });
}

/** Gives the account a `mailto:` key for an address that no external ID has, if Gerrit allows that. */
export function keepAddress(draft: Draft, account: number, email: string): void {
  const key = `mailto:${email}`;
  if (draft.spelledLike(key).length > 0 || !isAllowedEmail(email, draft.rules)) return;
  if (draft.withEmail(email).some(({ content }) => content.email === email)) return;
  draft.add('add', draft.newNote(formatExternalId(key, account, email)));
}

export function requireNotes({ context }: Draft): void {
  if ('unavailable' in context.users) throw new CannotRun(context.users.unavailable);
}

/** The key in the spelling that Gerrit would write on this site. */
export function spelledForSite(draft: Draft, key: string): string {
  const written = keyAsWritten(key, draft.rules);
  if (written !== key)
    draft.notice(
      `${quote(key)} is stored as ${quote(written)}, because gerrit.config converts login names to lower case`,
    );
  return written;
}

/** Returns an edit that frees the note's key by renaming it. The new name is a placeholder for the user to fill in. */
export const renameToPlaceholder = ({ content: { key, account } }: ReadableNote): Edit => ({
  kind: 'rename',
  from: key,
  to: NAME_PLACEHOLDER,
  account,
});
