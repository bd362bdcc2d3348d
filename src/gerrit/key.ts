import { sha1 } from '../base/sha1.js';
import { lowerCase } from './lower-case.js';
import type { Mode } from './mode.js';

export const NAME_SCHEMES = ['username', 'gerrit'] as const;

/** The schemes whose keys a case-insensitive site converts to lower case before it calculates the note ID. */
export type NameScheme = (typeof NAME_SCHEMES)[number];

/** The part before the name, with its colon. It is empty if the key has no scheme. Comparing it beats `startsWith`. */
export function prefixOf(key: string): string {
  const end = key.indexOf(':') + 1;
  return end > 1 && end < key.length ? key.slice(0, end) : '';
}

export function nameSchemeOf(key: string): NameScheme | undefined {
  const prefix = prefixOf(key);
  if (prefix === 'username:') return 'username';
  return prefix === 'gerrit:' ? 'gerrit' : undefined;
}

export const newKeysFor = (name: string): string[] => NAME_SCHEMES.map((scheme) => `${scheme}:${name}`);

export const hasScheme = (key: string): boolean => prefixOf(key) !== '';

/** The part after the scheme. */
export const nameOf = (key: string): string => key.slice(prefixOf(key).length);

/** The email address in a mailto: key. */
export const emailOfMailtoKey = (key: string): string | undefined =>
  prefixOf(key) === 'mailto:' ? nameOf(key) : undefined;

/** Removes spaces around the key and after its colon. The login form and an HTTP header both drop such spaces. */
export const trimmedKey = (key: string): string => (key.includes(': ') ? key.replace(/^([^:]*:) +/, '$1') : key).trim();

/** The key in lower case. `username:` and `gerrit:` are cut off, so that both keys of one name give the same text. */
export const foldedName = (key: string): string => (nameSchemeOf(key) ? nameOf(lowerCase(key)) : lowerCase(key));

/** True for a `username:` or `gerrit:` key with a capital letter. Only such a key's note ID depends on the mode. */
export const isMixedCaseName = (key: string): boolean => nameSchemeOf(key) !== undefined && lowerCase(key) !== key;

/** Such a key says which account owns the changes that came from another server. */
export const isImportedKey = (key: string): boolean => prefixOf(key) === 'imported:';

/** Email addresses, GPG keys and imported changes belong to an account, but nobody logs in with them. */
export const isLoginKey = (key: string): boolean => !['mailto:', 'gpgkey:', 'imported:'].includes(prefixOf(key));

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
