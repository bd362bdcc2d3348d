// How people log in, as far as their notes tell.

import { flatMap } from '../../base/collections.js';
import { foldedName, isLoginKey, nameOf, nameSchemeOf, trimmedKey } from '../key.js';
import { isUsername, isWebLogin, isWebName, type ReadableNote } from '../note.js';
import { EXTERNAL_SCHEME } from './external-id-header.js';
import { logIn } from './log-in.js';
import { type LoginContext, LoginSite } from './login-site.js';
import { type LoginSettings, takesDirectoryPassword } from './settings.js';
import { type Attempt, accountReached, type Supplied } from './types.js';

/** The last login left on the account what was supplied then. */
function likelySupplied({ context }: LoginSite, note: ReadableNote, own: ReadableNote[]): Supplied {
  const isLoginName = isWebName(note) && context.logins.directoryUsername === 'login name';
  const name = isLoginName ? foldedName(note.content.key).trim() : undefined;
  const username = own.find((each) => isUsername(each) && (!isLoginName || foldedName(each.content.key) === name));
  const external = own.find(({ content }) => content.key.startsWith(EXTERNAL_SCHEME));
  return {
    username: username && nameOf(username.content.key),
    email: note.content.email,
    externalId: external && nameOf(external.content.key),
    isSure: false,
  };
}

/** Until an account has a key of a provider that links accounts, that provider's login finds it by its gerrit: key. */
function linkingAttempts(
  { providers }: LoginSettings,
  name: string,
  own: ReadableNote[],
  { email }: Supplied,
): Attempt[] {
  return providers
    .filter(
      ({ scheme, linksAccounts }) => linksAccounts && !own.some(({ content }) => content.key.startsWith(`${scheme}:`)),
    )
    .map(({ scheme }) => ({
      way: 'web',
      name,
      key: `${scheme}:${name}`,
      supplied: { username: name, email, isSure: false },
    }));
}

/** The logins that a note is there for. `own` are the notes of its account. */
export function attemptsBy(site: LoginSite, note: ReadableNote, own: ReadableNote[]): Attempt[] {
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
  const supplied = likelySupplied(site, note, own);
  if (!isWebName(note))
    return logins.web === 'provider' || logins.isAssumed ? [{ way: 'web', name, key: trimmedKey(key), supplied }] : [];
  const attempts: Attempt[] =
    logins.web === 'provider' ? linkingAttempts(logins, name, own, supplied) : [{ way: 'web', name, supplied }];
  if (takesDirectoryPassword(logins)) attempts.push({ way: 'http', name, supplied, hasDirectoryPassword: true });
  return attempts;
}

/** The logins of an account, or only those by some of its notes. */
export const attemptsOf = (site: LoginSite, own: ReadableNote[], only?: (note: ReadableNote) => boolean): Attempt[] =>
  flatMap(only ? own.filter(only) : own, (note) => attemptsBy(site, note, own));

export const webAttemptsOf = (site: LoginSite, own: ReadableNote[]): Attempt[] =>
  attemptsOf(site, own, isWebLogin).filter(({ way }) => way === 'web');

export const canLogIn = (
  site: LoginSite,
  account: number,
  attempts = attemptsOf(site, site.ofAccount(account)),
): boolean => attempts.some((attempt) => accountReached(logIn(site, attempt)) === account);

/** True if the login that a note is there for would not find it, whatever else the site holds. */
export function isUnreachable(note: ReadableNote, { logins, mode }: LoginContext): boolean {
  const site = new LoginSite([note], { logins, mode });
  const [attempt] = attemptsBy(site, note, [note]);
  return attempt !== undefined && logIn(site, attempt).outcome !== 'reaches';
}

/** The key that Gerrit writes for this one, so that logins find it. */
export function keyAsWritten(key: string, context: LoginContext): string {
  const site = new LoginSite([], context);
  const [scheme, name] = [nameSchemeOf(key), nameOf(trimmedKey(key))];
  if (scheme === 'gerrit') return logIn(site, { way: 'web', name }).key;
  // A directory's spelling is kept where any spelling is found.
  const isKept = context.logins.asksDirectory && context.mode !== 'case-sensitive';
  return scheme && !isKept ? logIn(site, { way: 'ssh', name }).key : trimmedKey(key);
}
