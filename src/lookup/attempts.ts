import { sortBy } from 'es-toolkit';
import { NAME_PLACEHOLDER } from '../advice/idguard.js';
import { emailsOf } from '../gerrit/account.js';
import { foldedName, hasScheme, isLoginKey, lowerCase, nameOf, nameSchemeOf, trimmedKey } from '../gerrit/key.js';
import { attemptsUsingNote } from '../gerrit/login/attempts.js';
import { EXTERNAL_SCHEME } from '../gerrit/login/authenticate.js';
import { providerOfKey } from '../gerrit/login/providers.js';
import { takesDirectoryPassword } from '../gerrit/login/settings.js';
import type { Attempt } from '../gerrit/login/types.js';
import { hasGerritScheme, isUsername, isWebLogin, preferSpelling, type ReadableNote } from '../gerrit/note.js';
import { notesOf } from './accounts.js';
import { providerSchemeOf } from './search.js';
import type { RelatedNotes } from './types.js';

/** Guesses the key that a provider sends. Most providers send an ID of their own, which becomes a placeholder. */
function likelyKey(scheme: string, name: string, email: string | undefined): string {
  const { keyFrom = 'username', lowerCases = false } = providerOfKey(`${scheme}:`) ?? {};
  const value = keyFrom === 'username' ? name : keyFrom === 'email' && email;
  if (typeof value !== 'string') return `${scheme}:${NAME_PLACEHOLDER}`;
  return `${scheme}:${lowerCases ? lowerCase(value) : value}`;
}

/**
 * Returns the web logins through providers. They use the stored keys with this name, or else the keys of the account
 * with this email address or name. Keys are guessed if none of those belongs to a configured provider.
 */
function providerAttempts(related: RelatedNotes, name: string, own: ReadableNote[], email?: string): Attempt[] {
  const { site, loginSite, notes, schemes } = related;
  const configured = site.logins.providers.map(({ scheme }) => scheme);
  const isConfigured = (note: ReadableNote): boolean => configured.includes(providerSchemeOf(note) ?? '');
  // A configured provider whose expected scheme is on no note may be writing one of the other stored schemes.
  const areAllKnown = configured.length > 0 && configured.every((scheme) => schemes.includes(scheme));
  const keys = notes.filter(
    (note) => isWebLogin(note) && !hasGerritScheme(note) && (isConfigured(note) || !areAllKnown),
  );
  const ofAccount = (account: number | undefined): ReadableNote[] =>
    keys.filter(({ content }) => content.account === account);
  const [stored = []] = [
    keys.filter(({ content }) => nameOf(content.key) === name),
    ofAccount(email === undefined ? undefined : loginSite.withEmail(email)[0]?.content.account),
    ofAccount(own[0]?.content.account),
  ].filter((some) => some.length > 0);

  const attemptBy = (key: string, address: string | undefined): Attempt => ({
    way: 'web',
    name,
    key,
    supplied: { username: name, email: address, isSure: false },
  });
  const schemesToGuess = stored.length === 0 && configured.length === 0 ? schemes : configured;
  const suggested = stored.some(isConfigured)
    ? []
    : schemesToGuess.map((scheme) => attemptBy(likelyKey(scheme, name, email ?? emailsOf(own)[0]), emailsOf(own)[0]));
  const attempts = [...stored.map(({ content }) => attemptBy(trimmedKey(content.key), content.email)), ...suggested];
  return attempts.length > 0 ? attempts : [{ way: 'web', name }];
}

/** Returns the web, HTTP and SSH logins of somebody who types this name. */
function attemptsByName(related: RelatedNotes, name: string, email?: string): Attempt[] {
  const { site, loginSite, notes } = related;
  const { logins } = site;
  const named = notes.filter(
    ({ content }) => content.scheme && foldedName(trimmedKey(content.key)) === lowerCase(name.trim()),
  );
  const [bestMatch] = preferSpelling(named.some(hasGerritScheme) ? named.filter(hasGerritScheme) : named, name);
  const own = notesOf(related, bestMatch?.content.account);
  const supplied =
    bestMatch && hasGerritScheme(bestMatch) ? attemptsUsingNote(loginSite, bestMatch, own)[0]?.supplied : undefined;
  const byLoginName: Attempt[] =
    logins.web === 'provider' ? providerAttempts(related, name, own, email) : [{ way: 'web', name, supplied }];
  if (takesDirectoryPassword(logins)) byLoginName.push({ way: 'http', name, supplied, hasDirectoryPassword: true });
  const byUsername = (username: string): Attempt[] => [
    { way: 'http', name: username },
    { way: 'ssh', name: username },
  ];
  if (logins.otherLoginAttributes.length === 0 || !bestMatch) return [...byLoginName, ...byUsername(name)];

  // People have a login name and a different username. The one that was not typed is taken from their account.
  const loginNames = own.filter(hasGerritScheme);
  const username = own.find(isUsername);
  const usesStoredNames = isUsername(bestMatch) && loginNames.length > 0;
  return [
    ...(usesStoredNames ? loginNames.flatMap((note) => attemptsUsingNote(loginSite, note, own)) : byLoginName),
    ...byUsername(username && !named.includes(username) ? nameOf(username.content.key) : name),
  ];
}

function attemptsByKey(related: RelatedNotes, key: string, email?: string): Attempt[] {
  if (nameSchemeOf(key)) return attemptsByName(related, nameOf(key), email);
  if (!isLoginKey(key) || (related.site.logins.sendsExternalId && key.startsWith(EXTERNAL_SCHEME))) return [];
  const note = related.notes.find(({ content }) => content.key === key);
  const [stored] = note ? attemptsUsingNote(related.loginSite, note, notesOf(related, note.content.account)) : [];
  return [stored ?? { way: 'web', name: nameOf(key), key }];
}

export function attemptsOfText(related: RelatedNotes, text: string, email: string | undefined): Attempt[] {
  const attempts = hasScheme(text) ? attemptsByKey(related, text, email) : attemptsByName(related, text, email);
  if (email === undefined) return attempts;
  return attempts.map((each) => ({ ...each, supplied: { isSure: false, username: each.supplied?.username, email } }));
}

/** Returns the logins that the account's external IDs allow. */
export function attemptsByAccount(related: RelatedNotes, account: number): Attempt[] {
  const own = notesOf(related, account);
  const hasWebLogin = own.some(isWebLogin);
  // A username is only tried as a web login if the account has no external ID for web logins.
  return sortBy(own, [isUsername]).flatMap((note) => {
    const attempts = attemptsByKey(related, trimmedKey(note.content.key));
    const isByKey = ({ way, hasDirectoryPassword }: Attempt): boolean => way === 'web' || hasDirectoryPassword === true;
    return attempts.filter((attempt) => (isUsername(note) ? !hasWebLogin || !isByKey(attempt) : isByKey(attempt)));
  });
}
