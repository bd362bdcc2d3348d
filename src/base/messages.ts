// src/base has the helpers that all other folders use. This file has what messages are made of: advice, errors, and the
// escaping of text.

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

export const unicodeEscape = (character: string): string =>
  character.replace(/./gs, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);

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

/** A sentence, and the commands that carry it out. They are kept apart so that no command is ever wrapped. */
export class Advice {
  readonly commands: string[];

  /** Pass undefined for a command that cannot be printed. The advice then has no commands at all. */
  constructor(
    readonly text: string,
    ...commands: (string | undefined)[]
  ) {
    this.commands = commands.includes(undefined) ? [] : (commands as string[]);
  }

  toJSON(): string {
    return this.commands.length > 0 ? `${this.text}: ${this.commands.join(' && ')}` : this.text;
  }
}

/** A command could not do its work. The exit status is 2, and a hook rejects the push. */
export class CannotRun extends Error {
  override name = 'CannotRun';
  /** What to run next, if anything. */
  readonly commands: string[];
  /** Further causes, and whatever else the user has to know. */
  readonly furtherAdvice: Advice[] = [];

  constructor(message: string, ...commands: string[]) {
    super(message);
    this.commands = commands;
  }
}

export class MissingObject extends CannotRun {
  constructor(oid: string) {
    super(
      `git object ${oid} is missing or corrupt. Run "git fsck" to check the repository. In a shallow clone, fetch the rest of the history`,
    );
  }
}

export class LimitExceeded extends CannotRun {}

/** The git process that reads objects has ended. */
export class ReaderFailed extends CannotRun {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof Error && 'code' in error && codes.includes(String(error.code));
}

/** Marks a promise that is awaited later, so that Node does not report its failure as an unhandled rejection. */
export function awaitedLater<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => {});
  return promise;
}

/** Returns `given` if it is one of `words`. Otherwise throws an error that starts with `complaint`. */
export function oneOf<T extends string>(words: readonly T[], given: string, complaint: string): T {
  const word = words.find((each) => each === given);
  if (word) return word;
  throw new CannotRun(`${complaint}; expected ${words.length > 2 ? `one of ${words.join(', ')}` : words.join(' or ')}`);
}
