import { compareText, distinct } from '../base/collections.js';
import { displayPath, quote, show } from '../base/messages.js';
import { type FinalMode, foldedName, isLoginKey, type NameScheme, nameOf, nameSchemeOf, prefixOf } from './key.js';

export interface ExternalId {
  key: string;
  account: number;
  email: string | undefined;
  password: string | undefined;
  /** Set if Gerrit reads the key differently from how it is written, so its author may have meant another key. */
  keyDoubt: 'latin-1' | 'backslash' | undefined;
  /** The file, with one character for each byte. Undefined if it is what `formatExternalId` makes of these values. */
  text: string | undefined;
  scheme: NameScheme | undefined;
  /** The note ID in each mode. Only set for a mixed-case name, whose note ID depends on the mode. */
  ids: Record<FinalMode, string> | undefined;
  /** The note ID of any other key. `noteIdInMode` calculates it on first use, and caches it here. */
  id: string | undefined;
  /** The `nameLink` of the key, which is cached in the same way. */
  name: string | undefined;
}

/** Why a note or serviceuser.db cannot be read. */
export interface Unreadable {
  problem: 'type' | 'size' | 'encoding' | 'syntax' | 'sections' | 'account';
  /** Safe to print. */
  reason: string;
  key?: string;
  /** The file of a note that was read, with one character for each byte. It may have a password. */
  text?: string;
  /** What a note in a refused encoding says once it is converted to UTF-8. */
  recoded?: ExternalId;
}

/** Whether JGit finds an entry when Gerrit loads the whole tree. */
export type Visibility =
  | { kind: 'visible' }
  /** JGit finds this entry, but because of it ignores the bulk of the directory. */
  | { kind: 'blocking' }
  /** The entry is in the right place, but the blocking entry at path `by` hides it. */
  | { kind: 'blocked'; by: string }
  /** The entry is in the right place, but the tree has path `by` twice, and JGit reads only the later one. */
  | { kind: 'repeated'; by: string }
  /** Upper-case names have put the directory out of order. JGit lists the entry, but a search by note ID misses it. */
  | { kind: 'unsorted' }
  | { kind: 'misplaced'; why: string };

export const VISIBLE: Visibility = { kind: 'visible' };

const ID_PREFIX_DIGITS = 8;

/** Returns the first 32 bits of a note ID or prefix, which is given in lower-case hex as `start` + `rest`. */
export function idPrefixOf(start: string, rest = ''): number {
  let idPrefix = 0;
  for (let index = 0; index < ID_PREFIX_DIGITS; index++) {
    const digit = index < start.length ? start.charCodeAt(index) : rest.charCodeAt(index - start.length) || 0;
    idPrefix = (idPrefix << 4) | ((digit & 0x0f) + (digit >= 0x61 ? 9 : 0));
  }
  return idPrefix;
}

export const idPrefixText = (idPrefix: number): string => (idPrefix >>> 0).toString(16).padStart(ID_PREFIX_DIGITS, '0');

/** A file of a notes tree, or anything else that has the name of a note. */
export interface NoteEntry {
  kind: 'file';
  /** The path, with one character for each byte. Use `displayPath` to print it. */
  path: string;
  mode: number;
  oid: string;
  /** The note ID that the path forms. Undefined if the path is not a note ID. */
  id: string | undefined;
  visibility: Visibility;
  /** The first 32 bits of the note ID, or else of the nearest fan-out directory. Locates the entry in any tree. */
  idPrefix: number;
}

export interface Note {
  entry: NoteEntry;
  content: ExternalId | Unreadable;
}

export interface ReadableNote extends Note {
  content: ExternalId;
}

/** A note whose path forms a note ID, though not necessarily the right one. */
export type NoteWithId<N extends Note = Note> = N & { entry: { id: string } };

/** The difference between two trees. An edited note is in both lists. */
export interface NoteChanges {
  removed: Note[];
  added: Note[];
}

export const isReadable = <N extends Note>(note: N): note is N & ReadableNote => !('problem' in note.content);

export const isUsername = ({ content }: ReadableNote): boolean => content.scheme === 'username';

/** True for a login name (`gerrit:`), which web logins through LDAP or an HTTP header use. */
export const hasGerritScheme = ({ content }: ReadableNote): boolean => content.scheme === 'gerrit';

/** True for an external ID that web logins use: a login name, or a provider's external ID. */
export const isWebLogin = (note: ReadableNote): boolean =>
  note.content.scheme ? hasGerritScheme(note) : isLoginKey(note.content.key);

/**
 * True if the note prevents `account` from having `key`. A username or login name conflicts with the same name in any
 * case: within its scheme on every account, and in the other scheme only on other accounts.
 */
export function conflictsWithKey({ content }: ReadableNote, key: string, account: number | undefined): boolean {
  const scheme = nameSchemeOf(key);
  if (!scheme) return content.key === key;
  const isInTheWay = content.scheme === scheme || (content.scheme !== undefined && content.account !== account);
  return isInTheWay && foldedName(content.key) === foldedName(key);
}

/** True if deleting `copy` loses nothing, because `note` has all of its values. */
export function includesNote(note: Note, copy: Note): boolean {
  if (!isReadable(note) || !isReadable(copy)) return note.entry.oid === copy.entry.oid;
  const whole = note.content;
  const { key, account, email, password } = copy.content;
  const isSameId = whole.key === key && whole.account === account;
  return isSameId && (email ?? whole.email) === whole.email && (password ?? whole.password) === whole.password;
}

/** The notes that spell the name exactly so, or all of them if none does. */
export function preferSpelling(notes: ReadableNote[], name: string): ReadableNote[] {
  const exact = notes.filter(({ content }) => nameOf(content.key) === name);
  return exact.length > 0 ? exact : notes;
}

export const describeNote = ({ content }: ReadableNote): string => `${quote(content.key)} (account ${content.account})`;

export const describeAt = (note: Note): string =>
  `${isReadable(note) ? describeNote(note) : 'the file'} at ${show(displayPath(note.entry.path))}`;

export const keysOfScheme = (notes: ReadableNote[], prefix: string): string[] =>
  notes.filter(({ content }) => prefixOf(content.key) === prefix).map(({ content }) => content.key);

export const accountOf = ({ content }: ReadableNote): number => content.account;

/** The accounts of the readable notes, without duplicates and in the order of the notes. */
export const accountsOf = (notes: readonly Note[]): number[] => distinct(notes.filter(isReadable).map(accountOf));

export const pathOfNote = ({ entry }: Note): string => entry.path;

export const byPath = (left: Note, right: Note): number => compareText(left.entry.path, right.entry.path);

/** The part after the scheme, of the note's key. */
export const nameIn = ({ content }: ReadableNote): string => nameOf(content.key);
