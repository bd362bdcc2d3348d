// Models a login whose key comes from the directory, a proxy or a provider. In Gerrit, such a login can create or
// update an account.

import { compact } from 'es-toolkit';
import { quote } from '../../base/messages.js';
import type { FileProblem } from '../account-settings.js';
import { isValidUsername, nameSchemeOf, prefixOf } from '../key.js';
import { describeAt, describeNote, hasGerritScheme, isReadable, type Note, type ReadableNote } from '../note.js';
import { hasValidId } from '../placement.js';
import type { LoginSite } from './login-site.js';
import type { LoginSettings } from './settings.js';
import { accountReached, type Login, type Refused, refusedLogin, type Supplied } from './types.js';

/** The part of an attempt that Gerrit acts on. */
interface Identity {
  key: string;
  username: string | undefined;
  email: string | undefined;
  isUsernameSure: boolean;
  isEmailSure: boolean;
}

export const describeFatalError = (account: number, { file, problem }: FileProblem): string =>
  `Gerrit cannot parse the file ${file} of account ${account} (${problem})`;

export function accountRefusal(
  site: LoginSite,
  key: string,
  account: number,
  mayActivate = false,
): Refused | undefined {
  if (site.isMissing(account))
    return refusedLogin(key, 'no-account', () => `account ${account} does not exist`, { account });
  const fatal = site.fatalErrorOf(account);
  if (fatal) return refusedLogin(key, 'unreadable-account', () => describeFatalError(account, fatal), { account });
  if (site.isActive(account) || mayActivate) return undefined;
  return refusedLogin(key, 'inactive', () => `account ${account} is inactive`, { account });
}

/** Says what the login was about to do, because a value that is taken is only a problem when it has to be stored. */
function takenReason(key: string, account: number | undefined, what: string, holder: ReadableNote): string {
  const attempt =
    account === undefined
      ? `Gerrit does not find ${quote(key)} and tries to create a new account`
      : `Gerrit tries to update account ${account}`;
  return `${attempt}, but ${what} is taken by ${describeNote(holder)}`;
}

function emailRefusal(site: LoginSite, identity: Identity, account?: number): Refused | undefined {
  const { key, email, isEmailSure } = identity;
  if (email === undefined) return undefined;
  const obstacle = site.withEmail(email).find((note) => note.content.account !== account);
  if (!obstacle) return undefined;
  const reason = (): string => takenReason(key, account, `the email address ${quote(email)}`, obstacle);
  if (isEmailSure) return refusedLogin(key, 'email-taken', reason, { account, obstacle });
  const otherwise = authenticate(site, { ...identity, email: undefined, isEmailSure: true });
  // The email address is only a guess, so a refusal that does not depend on it is more useful.
  if (otherwise.outcome === 'refused') return otherwise;
  const provided = 'the login sends that email address';
  return refusedLogin(key, 'email-taken', reason, { account, obstacle, provided, otherwise });
}

const misplacedReason = (obstacle: Note, key: string): string =>
  `${describeAt(obstacle)} occupies the note ID of ${quote(key)}, and is unreadable or belongs under another note ID`;

/** The condition on which a result depends if the username is only a guess. */
const ifUsernameIsSent = ({ username = '', isUsernameSure }: Identity): string | undefined =>
  isUsernameSure ? undefined : `the login sends the username ${quote(username)}`;

function usernameRefusal(site: LoginSite, identity: Identity, account?: number): Refused | undefined {
  const { key, username } = identity;
  if (username === undefined) return undefined;
  const usernameKey = `username:${username}`;
  const obstacle = site.inPlaceOf(usernameKey);
  const isValid = isValidUsername(username);
  if (isValid && !obstacle) return undefined;
  const more = { account, obstacle, provided: ifUsernameIsSent(identity) };
  if (!isValid || !obstacle)
    return refusedLogin(key, 'username-invalid', () => `Gerrit does not allow the username ${quote(username)}`, more);
  return isReadable(obstacle) && hasValidId(obstacle, site.context.mode)
    ? refusedLogin(key, 'username-taken', () => takenReason(key, account, 'the username', obstacle), more)
    : refusedLogin(key, 'place-taken', () => misplacedReason(obstacle, usernameKey), more);
}

const usernameLike = (site: LoginSite, username: string | undefined): ReadableNote | undefined =>
  username === undefined ? undefined : site.spelledLike(`username:${username}`);

/** Logs in to the account of `note`. `oldEmail` is the email address stored on the login's own external ID. */
function enterAccount(site: LoginSite, identity: Identity, note: ReadableNote, oldEmail: string | undefined): Login {
  const { key } = identity;
  const { account } = note.content;
  const email = identity.email === oldEmail ? undefined : identity.email;
  const username = site.usernameOf(account) ? undefined : identity.username;
  const toStore = { ...identity, email, username };
  const refusal =
    accountRefusal(site, key, account, site.context.logins.activatesAccounts) ??
    emailRefusal(site, toStore, account) ??
    usernameRefusal(site, toStore, account);
  const duplicates = usernameLike(site, username);
  return refusal ?? { outcome: 'reaches', key, account, note, writes: { username, email }, duplicates };
}

/** A new google-oauth: external ID replaces the gerrit: external ID that has the same email address. */
function replacedByGoogle(site: LoginSite, { key, email, isEmailSure }: Identity): Login | undefined {
  const note = prefixOf(key) === 'google-oauth:' && email !== undefined && site.withEmail(email).find(hasGerritScheme);
  if (!note) return undefined;
  const { account } = note.content;
  const provided = isEmailSure ? undefined : `the login sends the email address ${quote(email)}`;
  return accountRefusal(site, key, account) ?? { outcome: 'reaches', key, account, note, provided };
}

function makeAccount(site: LoginSite, identity: Identity): Login {
  const { key, username, email, isEmailSure } = identity;
  const obstacle = site.inPlaceOf(key);
  if (obstacle) return refusedLogin(key, 'place-taken', () => misplacedReason(obstacle, key), { obstacle });
  const refusal = emailRefusal(site, identity) ?? usernameRefusal(site, identity);
  if (refusal) return refusal;
  const provided = isEmailSure ? undefined : 'no account has their email address yet';
  const duplicates = usernameLike(site, username) ?? (nameSchemeOf(key) && site.spelledLike(key));
  return { outcome: 'new-account', key, provided, writes: { username, email }, duplicates };
}

export function authenticate(site: LoginSite, identity: Identity): Login {
  const note = site.find(identity.key);
  if (note) return enterAccount(site, identity, note, note.content.email);
  return replacedByGoogle(site, identity) ?? makeAccount(site, identity);
}

// With the oauth plugin's link-to-existing-gerrit-accounts, a login first claims the gerrit: key of its username.

/** True if the key's provider links accounts. If no provider is known to use the key's scheme, any of them counts. */
export function linksAccounts({ providers }: LoginSettings, key: string): boolean {
  const matching = providers.filter(({ scheme }) => key.startsWith(`${scheme}:`));
  return (matching.length > 0 ? matching : providers).some((provider) => provider.linksAccounts);
}

export function throughProvider(site: LoginSite, identity: Identity): Login {
  const { key, username } = identity;
  const unlinked = authenticate(site, identity);
  if (username === undefined || !linksAccounts(site.context.logins, key)) return unlinked;
  const claimed = site.find(`gerrit:${username}`);
  const account = site.find(key)?.content.account;
  if (!claimed || claimed.content.account === account) return unlinked;

  const provided = ifUsernameIsSent(identity);
  if (account !== undefined) {
    const reason = (): string =>
      `the provider's external ID is on account ${account}, but the login also claims ${describeNote(claimed)}`;
    return refusedLogin(key, 'accounts-disagree', reason, { account, obstacle: claimed, provided });
  }
  if (site.inPlaceOf(key) || site.isMissing(claimed.content.account)) return unlinked;
  const linked = enterAccount(site, identity, claimed, undefined);
  return { ...linked, provided: linked.provided ?? provided };
}

// With auth.httpExternalIdHeader, a login ends by adding an external: key to its account. Gerrit does not use that key
// to find the account.

export const EXTERNAL_SCHEME = 'external:';

/** Returns the key for the header's value. If the value is unknown, returns guesses from the name and email address. */
export function externalKeysOf(name: string, { externalId, email }: Partial<Supplied> = {}): string[] {
  const ids = externalId === undefined ? compact([name, email]).flatMap((id) => [`saml/${id}`, id]) : [externalId];
  return ids.map((id) => EXTERNAL_SCHEME + id);
}

export function withExternalId(site: LoginSite, login: Login, name: string, supplied: Supplied | undefined): Login {
  if (!site.context.logins.sendsExternalId || login.outcome === 'refused') return login;
  const account = accountReached(login);
  const notes = compact(externalKeysOf(name, supplied).map((key) => site.find(key)));
  const [obstacle] = notes;
  if (!obstacle || notes.some(({ content }) => content.account === account)) return login;
  const reason = (): string =>
    `${describeNote(obstacle)} is already taken${account === undefined ? '. The attempt leaves an empty account behind' : ''}`;
  const isSure = supplied?.isSure && supplied.externalId !== undefined;
  const provided = `auth.httpExternalIdHeader contains ${quote(obstacle.content.key.slice(EXTERNAL_SCHEME.length))}`;
  const doubt = isSure ? {} : { provided, otherwise: login };
  return refusedLogin(login.key, 'external-id-taken', reason, { account, obstacle, ...doubt });
}
