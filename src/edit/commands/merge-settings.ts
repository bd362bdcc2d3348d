// Copies the SSH keys, HTTP passwords and watched projects of the account that a merge closes.

import { difference, sortBy } from 'es-toolkit';
import { currentLoginRank, emailsOf } from '../../gerrit/account.js';
import {
  type AccountSetting,
  SSH_KEYS,
  settingsMissingFrom,
  TOKENS,
  tokenOf,
  WATCHES,
} from '../../gerrit/account-settings.js';
import { accountOf, isLive, isUsername, isWebLogin, type ReadableNote } from '../../gerrit/note.js';
import type { Draft } from '../draft/draft.js';
import { keepAddress } from './keys.js';

/** Gerrit's own name for the token that an HTTP password becomes. */
const PASSWORD_TOKEN = 'legacy';

/** The two accounts of a merge, before it has changed anything. */
export interface AccountsToMerge {
  account: number;
  survivor: number;
  /** The notes of both. */
  notes: ReadableNote[];
  /** The web login that the person is taken to use today. */
  currentLogin: ReadableNote | undefined;
}

/** Guesses which web login the person uses today. */
export function currentLoginAmong(draft: Draft, notes: ReadableNote[]): ReadableNote | undefined {
  const working = notes.filter(
    (note) => isWebLogin(note) && isLive(note, draft.mode) && !draft.isInactive(accountOf(note)),
  );
  return sortBy(working, [
    (note) => currentLoginRank(draft.firstOwnerOf(note)),
    ({ content }) => content.email === undefined,
    ({ content }) => content.email !== draft.configOf(content.account)?.preferredEmail,
  ])[0];
}

/** Returns the password in the account's username, unless Gerrit does not read it. */
function passwordOf(draft: Draft, { notes }: AccountsToMerge, account: number): string | undefined {
  if (!draft.loginContext.logins.takesNotePasswords) return undefined;
  const usernames = notes.filter((note) => isUsername(note) && accountOf(note) === account && isLive(note, draft.mode));
  return usernames.find(({ content }) => content.password)?.content.password;
}

/**
 * Gerrit ignores the password in a username once the account has a token, so with any token both passwords have to
 * become tokens. Without one, Gerrit may be too old for tokens, and the account can only have one password.
 */
function copyPasswords(draft: Draft, merging: AccountsToMerge): void {
  const { account, survivor } = merging;
  const own = draft.accounts.settingsIn(survivor, TOKENS);
  const theirs = draft.accounts.settingsIn(account, TOKENS);
  if (own.length + theirs.length === 0) {
    const username = draft.ofAccount(survivor).find(isUsername);
    const password = passwordOf(draft, merging, survivor) ?? passwordOf(draft, merging, account);
    if (username && password && !username.content.password) draft.rewrite('copy-password', username, { password });
    return;
  }
  const workingTokens = (owner: number, tokens: AccountSetting[]): AccountSetting[] => {
    const password = passwordOf(draft, merging, owner);
    return tokens.length === 0 && password ? [tokenOf(PASSWORD_TOKEN, password)] : tokens;
  };
  const added = settingsMissingFrom(own, [...workingTokens(survivor, own), ...workingTokens(account, theirs)]);
  draft.accounts.addSettings(survivor, TOKENS, added);
}

/** Call this only after the notes have been moved to the survivor. */
export function carryOverSettings(draft: Draft, merging: AccountsToMerge): void {
  const { account, survivor, notes } = merging;
  for (const file of [SSH_KEYS, WATCHES] as const) {
    const missing = settingsMissingFrom(
      draft.accounts.settingsIn(survivor, file),
      draft.accounts.settingsIn(account, file),
    );
    draft.accounts.addSettings(survivor, file, missing);
  }
  copyPasswords(draft, merging);
  for (const email of difference(emailsOf(notes), emailsOf(draft.ofAccount(survivor))))
    keepAddress(draft, survivor, email);
}

/** The password of an inactive account must not start working because its username moves to the survivor. */
export function dropMovedPassword(draft: Draft, { account, survivor }: AccountsToMerge): void {
  for (const note of draft.ofAccount(survivor))
    if (isUsername(note) && note.content.password && draft.firstOwnerOf(note) === account)
      draft.rewrite('remove-password', note, { password: undefined });
}
