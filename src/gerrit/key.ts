import { sha1 } from '../base/sha1.js';
import { lowerCase } from './lower-case.js';
import type { Mode } from './mode.js';

export const NAME_SCHEMES = ['username', 'gerrit'] as const;

/** The schemes whose keys a case-insensitive site converts to lower case before it calculates the note ID. */
export type NameScheme = (typeof NAME_SCHEMES)[number];

export function nameSchemeOf(key: string): NameScheme | undefined {
  if (key.startsWith('username:')) return key.length > 'username:'.length ? 'username' : undefined;
  return key.startsWith('gerrit:') && key.length > 'gerrit:'.length ? 'gerrit' : undefined;
}

export const newKeysFor = (name: string): string[] => NAME_SCHEMES.map((scheme) => `${scheme}:${name}`);

export function hasScheme(key: string): boolean {
  const colon = key.indexOf(':');
  return colon > 0 && colon < key.length - 1;
}

/** The part after the scheme. */
export const nameOf = (key: string): string => (hasScheme(key) ? key.slice(key.indexOf(':') + 1) : key);

/** The email address in a mailto: key. */
export const emailOfMailtoKey = (key: string): string | undefined =>
  key.startsWith('mailto:') ? nameOf(key) : undefined;

/** The part before the name, with its colon. */
export const prefixOf = (key: string): string => key.slice(0, key.length - nameOf(key).length);

/** Removes spaces around the key and after its colon. The login form and an HTTP header both drop such spaces. */
export const trimmedKey = (key: string): string => (key.includes(': ') ? key.replace(/^([^:]*:) +/, '$1') : key).trim();

/** The key in lower case. `username:` and `gerrit:` are cut off, so that both keys of one name give the same text. */
export const foldedName = (key: string): string => lowerCase(key).slice(nameSchemeOf(key) ? key.indexOf(':') + 1 : 0);

/** True for a `username:` or `gerrit:` key with a capital letter. Only such a key's note ID depends on the mode. */
export const isMixedCaseName = (key: string): boolean => nameSchemeOf(key) !== undefined && lowerCase(key) !== key;

/** Such a key says which account owns the changes that came from another server. */
export const isImportedKey = (key: string): boolean => key.startsWith('imported:');

/** Email addresses, GPG keys and imported changes belong to an account, but nobody logs in with them. */
export const isLoginKey = (key: string): boolean =>
  !key.startsWith('mailto:') && !key.startsWith('gpgkey:') && !isImportedKey(key);

export const isValidUsername = (name: string): boolean =>
  /^[a-zA-Z\d](?:[\w.!#$%&’*+=?^`{|}~@-]*[a-zA-Z\d])?$/.test(name);

export const hashedText = (key: string, mode: Mode): string =>
  mode !== 'case-sensitive' && nameSchemeOf(key) ? lowerCase(key) : key;

/** The note ID under which Gerrit stores a new note for this key. */
export const noteId = (key: string, mode: Mode): string => sha1(hashedText(key, mode));

/** The note IDs under which Gerrit looks for this key, in the order in which it tries them. */
export function validNoteIds(key: string, mode: Mode): string[] {
  const id = noteId(key, mode);
  return mode === 'migration' && sha1(key) !== id ? [sha1(key), id] : [id];
}
