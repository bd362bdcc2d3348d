import { sortBy } from 'es-toolkit';
import { emailsOf } from '../gerrit/account.js';
import { foldedName, isLoginKey, nameOf, nameSchemeOf, trimmedKey } from '../gerrit/key.js';
import { attemptsBy } from '../gerrit/login/attempts.js';
import type { LoginSite } from '../gerrit/login/login-site.js';
import { takesDirectoryPassword } from '../gerrit/login/settings.js';
import type { Attempt } from '../gerrit/login/types.js';
import { lowerCase } from '../gerrit/lower-case.js';
import { isUsername, isWebLogin, isWebName, preferSpelling, type ReadableNote } from '../gerrit/note.js';
import type { Surroundings } from './surroundings.js';

/** Through a provider: by the keys of the account that has the name, or else by one that the name suggests. */
function throughProviders(site: LoginSite, name: string, own: ReadableNote[]): Attempt[] {
  const providerSchemes = site.context.logins.providers.map(({ scheme }) => scheme);
  const isSetUp = ({ content }: ReadableNote): boolean =>
    providerSchemes.length === 0 || providerSchemes.some((scheme) => content.key.startsWith(`${scheme}:`));
  const stored = own.filter((note) => isWebLogin(note) && isSetUp(note)).flatMap((note) => attemptsBy(site, note, own));
  const supplied = { username: name, email: emailsOf(own)[0], isSure: false };
  const suggested = providerSchemes.map(
    (scheme): Attempt => ({ way: 'web', name, key: `${scheme}:${name}`, supplied }),
  );
  return [stored, suggested].find((some) => some.length > 0) ?? [{ way: 'web', name }];
}

/** Every way in for somebody who types this name. */
export function attemptsByName({ site, notes }: Surroundings, name: string): Attempt[] {
  const { logins } = site.context;
  const named = notes.filter(
    ({ content }) => content.scheme && foldedName(trimmedKey(content.key)) === lowerCase(name.trim()),
  );
  const [likely] = preferSpelling(named.some(isWebName) ? named.filter(isWebName) : named, name);
  const own = notes.filter(({ content }) => content.account === likely?.content.account);
  const supplied = likely && isWebName(likely) ? attemptsBy(site, likely, own)[0]?.supplied : undefined;
  return [
    ...(logins.web === 'provider' ? throughProviders(site, name, own) : [{ way: 'web', name, supplied } as const]),
    ...(takesDirectoryPassword(logins) ? [{ way: 'http', name, supplied, hasDirectoryPassword: true } as const] : []),
    { way: 'http', name },
    { way: 'ssh', name },
  ];
}

export function attemptsByKey(around: Surroundings, key: string): Attempt[] {
  if (nameSchemeOf(key)) return attemptsByName(around, nameOf(key));
  if (!isLoginKey(key)) return [];
  const note = around.notes.find(({ content }) => content.key === key);
  const own = around.notes.filter(({ content }) => content.account === note?.content.account);
  const [stored] = note ? attemptsBy(around.site, note, own) : [];
  return [stored ?? { way: 'web', name: nameOf(key), key }];
}

/** Every way in by the names and keys that an account has. */
export function attemptsByAccount(around: Surroundings, account: number): Attempt[] {
  const own = around.notes.filter(({ content }) => content.account === account);
  const hasWebLogin = own.some(isWebLogin);
  // Its username alone stands for a web login only while it has no key for one.
  return sortBy(own, [isUsername]).flatMap((note) => {
    const attempts = attemptsByKey(around, trimmedKey(note.content.key));
    const isByKey = ({ way, hasDirectoryPassword }: Attempt): boolean => way === 'web' || hasDirectoryPassword === true;
    return attempts.filter((attempt) => (isUsername(note) ? !hasWebLogin || !isByKey(attempt) : isByKey(attempt)));
  });
}
