import { distinct } from '../base/collections.js';
import { displayPath, quote, show } from '../base/text.js';
import { foldedName, isLoginKey, type NameScheme, nameOf, nameSchemeOf } from './key.js';
import type { FinalMode } from './mode.js';

export interface ExternalId {
  key: string;
  account: number;
  email: string | undefined;
  password: string | undefined;
  /** Set when the bytes of the key are not what Gerrit reads, so that its author may have meant another key. */
  keyDoubt: 'latin-1' | 'backslash' | undefined;
  /** True if the note is byte for byte what `formatExternalId` makes of these values. */
  isPlain: boolean;
  scheme: NameScheme | undefined;
  /** Only for a mixed-case name, whose note id depends on the mode: its id in each. */
  ids: Record<FinalMode, string> | undefined;
  /** For any other key its one id, once that has been asked for. */
  id: string | undefined;
}

/** Why a note or serviceuser.db cannot be read. */
export interface Unreadable {
  problem: 'type' | 'size' | 'encoding' | 'syntax' | 'sections' | 'account';
  /** Safe to print. */
  reason: string;
  key?: string;
}

/** Whether JGit finds an entry when Gerrit loads the whole tree. */
export type Visibility =
  | { kind: 'visible' }
  /** Found, but it makes JGit pass over the bulk of its directory. */
  | { kind: 'blocking' }
  /** In its proper place, and hidden by the blocking entry at path `by`. */
  | { kind: 'blocked'; by: string }
  /** In its proper place, but the name at path `by` is in its directory twice, and JGit reads only the later one. */
  | { kind: 'repeated'; by: string }
  /** Upper-case names have upset the order of its directory: JGit lists it, but a search by id misses it. */
  | { kind: 'unsorted' }
  | { kind: 'misplaced'; why: string };

/** A file of a notes tree, or anything else that has the name of a note. */
export interface NoteEntry {
  kind: 'file';
  /** See `displayPath`. */
  path: string;
  mode: number;
  oid: string;
  /** The note id that the path spells, if it spells one. */
  id: string | undefined;
  visibility: Visibility;
  /** Leads back to the entry in any tree: the first 32 bits of its id, or of its nearest fan-out directory. */
  idPrefix: number;
}

export interface Note {
  entry: NoteEntry;
  content: ExternalId | Unreadable;
}

export interface ReadableNote extends Note {
  content: ExternalId;
}

/** A note under an id. */
export type FiledNote<N extends Note = Note> = N & { entry: { id: string } };

/** What one tree lacks of another, and has instead. An edited note is on both sides. */
export interface NoteChanges {
  removed: Note[];
  added: Note[];
}

export const isReadable = <N extends Note>(note: N): note is N & ReadableNote => !('problem' in note.content);

export const isUsername = ({ content }: ReadableNote): boolean => content.scheme === 'username';

/** True of the key of a web login by name, through LDAP or a proxy. */
export const isWebName = ({ content }: ReadableNote): boolean => content.scheme === 'gerrit';

/** True of a key that somebody logs in with on the web, by name or through a provider. */
export const isWebLogin = (note: ReadableNote): boolean => isLoginKey(note.content.key) && !isUsername(note);

/** True if the note keeps this account from having the key. A name is taken in any case, and by others in either scheme. */
export function takesKey({ content }: ReadableNote, key: string, account: number | undefined): boolean {
  const scheme = nameSchemeOf(key);
  if (!scheme) return content.key === key;
  const isInTheWay = content.scheme === scheme || (content.scheme !== undefined && content.account !== account);
  return isInTheWay && foldedName(content.key) === foldedName(key);
}

/** True if deleting `copy` loses nothing, since `note` says all that it says. */
export function includesNote(note: Note, copy: Note): boolean {
  if (!isReadable(note) || !isReadable(copy)) return note.entry.oid === copy.entry.oid;
  const [whole, { key, account, email, password }] = [note.content, copy.content];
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

export const accountOf = ({ content }: ReadableNote): number => content.account;

/** Each once, in the order of the notes. */
export const accountsOf = (notes: readonly Note[]): number[] => distinct(notes.filter(isReadable).map(accountOf));
