// Works out from an account's notes which logins its owner is likely to try.

import { flatMap } from '../../base/collections.js';
import { isLoginKey, nameOf, nameSchemeOf, trimmedKey } from '../key.js';
import { hasGerritScheme, isUsername, isWebLogin, keysOfScheme, nameIn, type ReadableNote } from '../note.js';
import { NoteSet } from '../site-state.js';
import { EXTERNAL_SCHEME } from './authenticate.js';
import { logIn } from './log-in.js';
import { type LoginContext, LoginSite } from './login-site.js';
import { type LoginSettings, lowerCasesAny, takesDirectoryPassword } from './settings.js';
import { type Attempt, accountReached, type Supplied } from './types.js';

function search(notes: ReadableNote[]) {
  const usernames = notes.filter(isUsername);
  return { notes, usernames: new NoteSet(usernames), external: keysOfScheme(notes, EXTERNAL_SCHEME)[0] };
}

let lastSearched = search([]);

/** Guesses what a login will send from the account's notes, where the last login stored the values that it sent. */
function likelySupplied({ context }: LoginSite, note: ReadableNote, notes: ReadableNote[]): Supplied {
  // An account may have thousands of logins, and its notes are searched only once for all of them.
  if (lastSearched.notes !== notes) lastSearched = search(notes);
  const { usernames, external } = lastSearched;
  const isLoginName = hasGerritScheme(note) && context.logins.directoryUsername === 'login name';
  const username = (isLoginName ? usernames.withNameOf(note.content.key) : usernames.notes)[0] as ReadableNote;
  return {
    username: username && nameIn(username),
    email: note.content.email,
    externalId: external && nameOf(external),
    isSure: false,
  };
}

/**
 * Returns a login for each provider that links accounts and has no external ID on this account yet. Such a login finds
 * the account by its gerrit: key.
 */
function linkingAttempts(
  { providers }: LoginSettings,
  name: string,
  accountNotes: ReadableNote[],
  { email }: Supplied,
): Attempt[] {
  return providers
    .filter(({ scheme, linksAccounts }) => linksAccounts && keysOfScheme(accountNotes, `${scheme}:`).length === 0)
    .map(({ scheme }) => ({
      way: 'web',
      name,
      key: `${scheme}:${name}`,
      supplied: { username: name, email, isSure: false },
    }));
}

/** Returns the logins that use this note. `accountNotes` are all the notes of its account. */
export function attemptsUsingNote(site: LoginSite, note: ReadableNote, accountNotes: ReadableNote[]): Attempt[] {
  const { logins } = site.context;
  const { key, account } = note.content;
  if (!note.content.scheme && !isLoginKey(key)) return [];
  const name = nameOf(key).trim();
  if (isUsername(note)) {
    return [
      { way: 'ssh', name, secrets: site.sshKeysOf(account) },
      { way: 'http', name, secrets: site.passwordsOf(account) },
    ];
  }
  const supplied = likelySupplied(site, note, accountNotes);
  if (!hasGerritScheme(note))
    return logins.web === 'provider' || logins.isAssumed ? [{ way: 'web', name, key: trimmedKey(key), supplied }] : [];
  const attempts: Attempt[] =
    logins.web === 'provider'
      ? linkingAttempts(logins, name, accountNotes, supplied)
      : [{ way: 'web', name, supplied }];
  if (takesDirectoryPassword(logins)) attempts.push({ way: 'http', name, supplied, hasDirectoryPassword: true });
  return attempts;
}

/** Returns the logins of an account. With `only`, returns just those that use the selected notes. */
export const attemptsOf = (
  site: LoginSite,
  accountNotes: ReadableNote[],
  only?: (note: ReadableNote) => boolean,
): Attempt[] =>
  flatMap(only ? accountNotes.filter(only) : accountNotes, (note) => attemptsUsingNote(site, note, accountNotes));

export const webAttemptsOf = (site: LoginSite, accountNotes: ReadableNote[]): Attempt[] =>
  attemptsOf(site, accountNotes, isWebLogin).filter(({ way }) => way === 'web');

export function canLogIn(site: LoginSite, account: number, attempts?: Attempt[]): boolean {
  if (attempts) return attempts.some((attempt) => accountReached(logIn(site, attempt)) === account);
  const notes = site.ofAccount(account);
  return notes.some((note) => canLogIn(site, account, attemptsUsingNote(site, note, notes)));
}

/** True if the login that should use this note cannot find it, whatever other notes the site has. */
export function isUnreachable(note: ReadableNote, { logins, mode }: LoginContext): boolean {
  const site = new LoginSite([note], { logins, mode });
  const [attempt] = attemptsUsingNote(site, note, [note]);
  return attempt !== undefined && logIn(site, attempt).outcome !== 'reaches';
}

/** Returns the key as Gerrit would write it, which is the spelling that logins find. */
export function keyAsWritten(key: string, context: LoginContext): string {
  if (!lowerCasesAny(context.logins)) return trimmedKey(key);
  const site = new LoginSite([], context);
  const scheme = nameSchemeOf(key);
  const name = nameOf(trimmedKey(key));
  if (scheme === 'gerrit') return logIn(site, { way: 'web', name }).key;
  // The directory's spelling of a username is kept if the mode lets a login find it in any case.
  const keepsSpelling = context.logins.asksDirectory && context.mode !== 'case-sensitive';
  return scheme && !keepsSpelling ? logIn(site, { way: 'ssh', name }).key : trimmedKey(key);
}
