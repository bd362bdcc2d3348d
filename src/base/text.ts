// All text from a repository passes through these functions before it reaches a person or a shell.

const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]|[^\P{Zs} ]/gu;
// A misplaced line continuation or quote can make the password line part of another value.
const PASSWORD = /(password\s*=\s*|bcrypt0?:(?=-?\d+:|[^:\s]*:)).+/is;
// The GitHub plugin stores an access token in an external ID.
const TOKEN = /(?<=github_oauth:)\S+/gi;
// Almost all names and external IDs have this form, in which there is nothing to withhold or to escape.
const PLAIN = /^(?:[a-z-]{1,20}:)?[\w .@+-]{0,250}$/;
const LONGEST_SHOWN = 300;

export const redact = (text: string): string =>
  PLAIN.test(text) ? text : text.replace(PASSWORD, '[password withheld]').replace(TOKEN, '[withheld]');

/**
 * Decodes a git path for display. Paths are stored with one character for each byte, and with a NUL after a name that
 * occurs more than once in its directory.
 */
export const displayPath = (path: string): string =>
  /^[ -~]*$/.test(path) ? path : Buffer.from(path.replaceAll('\0', ''), 'latin1').toString('utf8');

/** Copies a string, so that it no longer keeps alive the strings that it was sliced or concatenated from. */
export const copyString = (text: string): string => Buffer.from(text, 'latin1').toString('latin1');

export function unicodeEscape(character: string): string {
  return character
    .split('')
    .map((unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
    .join('');
}

export const escapeUnprintable = (text: string): string =>
  /^[ -~]*$/.test(text) ? text : text.replace(UNPRINTABLE, unicodeEscape);

/** Makes text safe to print: short, on one line, with no terminal escapes and no password. */
export function show(text: string): string {
  const shown = escapeUnprintable(redact(text.slice(0, LONGEST_SHOWN)));
  return text.length > LONGEST_SHOWN ? `${shown}...` : shown;
}

export const quote = (text: string): string => `'${PLAIN.test(text) ? text : show(text).replaceAll("'", "\\'")}'`;

export const formatNumber = (value: number): string => String(value).replace(/\B(?=(\d{3})+$)/g, ',');

export function count(amount: number, singular: string, plural = `${singular}s`): string {
  return `${formatNumber(amount)} ${amount === 1 ? singular : plural}`;
}

/** Joins the first few items, and counts the rest. */
export function listSome<T>(items: readonly T[], describe: (item: T) => string, most = 5): string {
  const listed = items.slice(0, most).map(describe).join(', ');
  return items.length > most ? `${listed} and ${formatNumber(items.length - most)} more` : listed;
}

/** Joins words as in "a, b and c". */
export const listAll = (words: readonly string[]): string =>
  words.length > 1 ? `${words.slice(0, -1).join(', ')} and ${words.at(-1)}` : words.join('');

/** Capitalises the first word, unless it is the name of a file, a setting or a program. */
export const capitalised = (text: string): string =>
  /^(?!idguard |git )[a-z]+[ ,:]/.test(text) ? text.charAt(0).toUpperCase() + text.slice(1) : text;

/** Messages are written without a capital and a full stop, so that they can also be part of a longer one. */
export const sentence = (text: string): string => `${capitalised(text)}.`;

export const shortId = (oid: string): string => oid.slice(0, 7);
