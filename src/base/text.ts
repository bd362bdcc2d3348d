// Everything that came from a repository passes through here on its way to a person or a shell.

const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]|[^\P{Zs} ]/gu;
// A stray continuation or quote can pull the password line into another value.
const PASSWORD = /(password\s*=\s*|bcrypt0?:(?=-?\d+:|[^:\s]*:)).+/is;
// The GitHub plugin keeps an access token in a key.
const TOKEN = /(?<=github_oauth:)\S+/gi;
// Nearly all text has neither, which is quicker to tell.
const MAY_BE_SECRET = /password|bcrypt|github_oauth/i;
const LONGEST_SHOWN = 300;

export const redact = (text: string): string =>
  MAY_BE_SECRET.test(text) ? text.replace(PASSWORD, '[password withheld]').replace(TOKEN, '[withheld]') : text;

/** A path in a tree is held as one character for each byte, with a NUL after a name that its directory repeats. */
export const displayPath = (path: string): string =>
  /^[ -~]*$/.test(path) ? path : Buffer.from(path.replaceAll('\0', ''), 'latin1').toString('utf8');

/** A copy that holds on to no longer text which it was cut from, and to no pieces which it was joined from. */
export const unshared = (text: string, encoding: 'latin1' | 'utf8' = 'latin1'): string =>
  Buffer.from(text, encoding).toString(encoding);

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

export const quote = (text: string): string => `'${show(text).replaceAll("'", "\\'")}'`;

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

/** A name of a file, a setting or a program keeps its spelling at the start of a sentence. */
export const capitalised = (text: string): string =>
  /^(?!idguard |git )[a-z]+[ ,:]/.test(text) ? text.charAt(0).toUpperCase() + text.slice(1) : text;

/** Messages are written without a capital and a full stop, so that they can also be part of a longer one. */
export const sentence = (text: string): string => `${capitalised(text)}.`;

export const shortId = (oid: string): string => oid.slice(0, 7);
