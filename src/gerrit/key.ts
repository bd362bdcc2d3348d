import { sha1 } from '../base/sha1.js';

export const MODES = ['case-insensitive', 'migration', 'case-sensitive'] as const;

/** How a site hashes `username:` and `gerrit:` keys: lower-cased, either way, or as written. */
export type Mode = (typeof MODES)[number];

export const DEFAULT_MODE: Mode = 'case-insensitive';

/** The modes that a migration can end in. */
export const FINAL_MODES = ['case-insensitive', 'case-sensitive'] as const;
export type FinalMode = (typeof FINAL_MODES)[number];

// JavaScript and Java convert to lower case in the same way, except for the Greek sigma. Both use its final form at the
// end of a word, but Java takes the ends of words from its BreakIterator. This pattern finds the same words.
const WORD_PATTERN = (() => {
  const format = '(?!\\u00ad)\\p{Cf}';
  const ignored = `(?:${format})*`;
  const marks = `(?:[\\p{Mn}\\p{Me}]|${format})*`;
  const kanaOrKanji =
    '[\\u3005\\u3041-\\u3094\\u309d\\u309e\\u30a1-\\u30fa\\u30fc-\\u30fe\\u4e00-\\u9fa5\\uf900-\\ufa2d]';
  const letters = `(?:(?!${kanaOrKanji})[\\p{L}\\p{Mc}]${marks})+`;
  const digits = `(?:\\p{N}${marks})+`;
  const word = `${letters}(?:[\\p{Pd}\\p{Pc}\\u00ad\\u2027"'.]${ignored}${letters})*(?:[\\u0964\\u0965]${ignored})?`;
  const number = `${digits}(?:["',.\\u066b]${ignored}${digits})*`;
  return `(?:${word})?(?:${number}${word})*(?:${number})?`;
})();
const CASED =
  '[\\p{Lu}\\p{Ll}\\p{Lt}\\u02b0-\\u02b8\\u02c0\\u02c1\\u02e0-\\u02e4\\u0345\\u037a\\u1d2c-\\u1d61\\u2160-\\u217f]';

function lowerSigmas(word: string): string {
  const cased = [...word.matchAll(new RegExp(CASED, 'gu'))];
  const last = cased.length > 1 ? cased.at(-1)?.index : undefined;
  return word.replace(/Σ/g, (_, position: number) => (position === last ? 'ς' : 'σ'));
}

/** Java also sees a word end after each surrogate pair, unless that pair starts the text. */
function lowerWord(word: string, position: number): string {
  const ends = position === 0 ? /(?<=.[\u{10000}-\u{10ffff}])/su : /(?<=[\u{10000}-\u{10ffff}])/u;
  return word.includes('Σ') ? word.split(ends).map(lowerSigmas).join('') : word;
}

/** Java's `toLowerCase(Locale.US)`. */
export function lowerCase(text: string): string {
  return (text.includes('Σ') ? text.replace(new RegExp(WORD_PATTERN, 'gu'), lowerWord) : text).toLowerCase();
}

export const NAME_SCHEMES = ['username', 'gerrit'] as const;

/** The schemes whose keys a case-insensitive site converts to lower case before it calculates the note ID. */
export type NameScheme = (typeof NAME_SCHEMES)[number];

/** The part before the name, with its colon. It is empty if the key has no scheme. Comparing it is faster than `startsWith`. */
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

/** The same for a key in any case and with stray spaces, and for the `username:` and `gerrit:` keys of one name. */
export const nameLink = (key: string): string => foldedName(trimmedKey(key));

/** A mailto: key keeps its address from other accounts, even if its note has no email address. */
export const emailReservedBy = (key: string): string | undefined => emailOfMailtoKey(trimmedKey(key));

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
