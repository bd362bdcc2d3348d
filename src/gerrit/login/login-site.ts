import { compact } from 'es-toolkit';
import { distinct, keep, memoizeByObject } from '../../base/collections.js';
import { fatalErrorOf } from '../account.js';
import { type FileProblem, secretsIn } from '../account-settings.js';
import { hashedText, lowerCase, type Mode, noteId } from '../key.js';
import { isReadable, isUsername, type Note, nameIn, type ReadableNote } from '../note.js';
import {
  hasWellFormedPath,
  isAtRightPath,
  isExternalId,
  isHidden,
  isLive,
  properId,
  storedUnder,
} from '../placement.js';
import { FEW_NOTES, NoteSet, type SiteState } from '../site-state.js';
import type { LoginSettings } from './settings.js';

export interface LoginContext {
  logins: LoginSettings;
  mode: Mode;
  /** If set, only these accounts have their SSH keys and tokens read. Any other is assumed to have its owner's. */
  secretsOf?: Set<number>;
}

/** Returns a note as logins see it, or undefined if they do not. */
export type NoteView = (note: Note, mode: Mode) => Note | undefined;

/** Until it is restarted, Gerrit finds hidden notes too. */
const AS_STORED: NoteView = (note) => note;

export const AFTER_RESTART: NoteView = (note) => (isHidden(note) ? undefined : note);

/** Each note is under its right note ID, as after `fix` and `migrate`. */
export const AFTER_REPAIR: NoteView = (note, mode) =>
  !isExternalId(note) || isLive(note, mode) ? note : storedUnder(note, properId(note, mode) ?? '');

const hashedTextOf = ({ entry, content: { key, ids } }: ReadableNote): string =>
  ids?.['case-insensitive'] === entry.id ? lowerCase(key) : key;

const byHashedText = memoizeByObject(
  (notes: ReadableNote[]) => new Map(notes.map((note) => [hashedTextOf(note), note])),
);

/** Returns the note whose ID is the hash of this text, without any hashing. */
const hashedFrom = (notes: ReadableNote[], text: string): ReadableNote | undefined =>
  notes.length > FEW_NOTES ? byHashedText(notes).get(text) : notes.findLast((note) => hashedTextOf(note) === text);

/** An account's notes that Gerrit finds, and what a login needs to know of them. */
interface FoundAccount {
  account: number;
  notes: ReadableNote[];
  username: ReadableNote | undefined;
  passwords: string[];
}

/** A site as its logins see it. The state must not change while this is in use. */
export class LoginSite {
  readonly state: SiteState;
  /** The logins of many people may look up the same large group of notes. */
  private readonly largeGroups = new Map<readonly Note[], ReadableNote[]>();
  /** The logins of one person look at their account many times in a row. */
  private latest: FoundAccount | undefined;

  constructor(
    state: SiteState | Note[],
    readonly context: LoginContext,
    private readonly view = AS_STORED,
  ) {
    this.state = Array.isArray(state) ? new NoteSet(state) : state;
  }

  /**
   * Returns the note that occupies the note ID under which Gerrit would write this key. In migration mode, Gerrit
   * overlooks a note that is stored under the hash of the key as written.
   */
  inPlaceOf(key: string): Note | undefined {
    const { mode } = this.context;
    const stored = this.state.withNameOf(key);
    if (stored.length === 0 && !this.state.mayHaveMisfiledNotes) return undefined;
    const note = hashedFrom(this.foundAmong(stored), hashedText(key, mode));
    if (note) return note;
    const id = noteId(key, mode);
    const seen = compact(this.state.at(id).map((each) => this.view(each, mode)));
    return seen.findLast((each) => hasWellFormedPath(each) && each.entry.id === id);
  }

  find(key: string): ReadableNote | undefined {
    const { mode } = this.context;
    const notes = this.named(key);
    if (notes.length === 0) return undefined;
    return (mode === 'migration' ? hashedFrom(notes, key) : undefined) ?? hashedFrom(notes, hashedText(key, mode));
  }

  /** Finds a `username:` or `gerrit:` note that has this key in any case. An exact match is preferred. */
  spelledLike(key: string): ReadableNote | undefined {
    const folded = lowerCase(key);
    const isVariant = ({ content }: ReadableNote): boolean =>
      content.ids !== undefined && lowerCase(content.key) === folded;
    return this.find(key) ?? this.named(key).findLast(isVariant) ?? this.find(folded);
  }

  ofAccount(account: number): ReadableNote[] {
    return this.found(account).notes;
  }

  usernameOf(account: number): ReadableNote | undefined {
    return this.found(account).username;
  }

  /** The plugin lets an entry's owners manage the account whose username has exactly the entry's spelling. */
  usernameOfEntry(entry: string): ReadableNote | undefined {
    const note = this.find(`username:${entry}`);
    return note && nameIn(note) === entry ? note : undefined;
  }

  /** The entry of serviceuser.db, among `entries`, that makes the account a service user. */
  entryOfAccount(account: number, entries: { has(entry: string): boolean }): string | undefined {
    const names = this.ofAccount(account).filter(isUsername).map(nameIn);
    return names.find((name) => entries.has(name) && this.usernameOfEntry(name)?.content.account === account);
  }

  withEmail(email: string): ReadableNote[] {
    return keep(this.foundAmong(this.state.withEmail(email)), ({ content }) => content.email === email);
  }

  isMissing(account: number): boolean {
    return !this.state.account(account) && this.state.exists(account) === false;
  }

  isActive(account: number): boolean {
    return this.state.isActive(account);
  }

  /** Returns the file that keeps Gerrit from loading the account, if there is one. */
  fatalErrorOf(account: number): FileProblem | undefined {
    const stored = this.state.account(account);
    return stored && (fatalErrorOf(stored) ?? this.secretsOf(account)?.fatal);
  }

  /** Returns undefined if the SSH keys are not known. */
  sshKeysOf(account: number): string[] | undefined {
    return this.secretsOf(account)?.sshKeys;
  }

  /** Returns the account's tokens, or else the password in its username: note. Undefined if that is not known. */
  passwordsOf(account: number): string[] | undefined {
    const { tokens, hasTokens } = this.secretsOf(account) ?? {};
    const inNotes = this.context.logins.takesNotePasswords ? this.found(account).passwords : [];
    return hasTokens || inNotes.length === 0 ? tokens : inNotes;
  }

  private secretsOf(account: number): ReturnType<typeof secretsIn> | undefined {
    if (this.isMissing(account)) return secretsIn({});
    const settings = this.context.secretsOf?.has(account) === false ? undefined : this.state.settingsOf(account);
    return settings && secretsIn(settings);
  }

  private found(account: number): FoundAccount {
    if (this.latest?.account === account) return this.latest;
    const notes = this.foundAmong(this.state.ofAccount(account));
    const passwords = distinct(notes.map((note) => (isUsername(note) ? note.content.password : undefined)));
    this.latest = { account, notes, username: notes.find(isUsername), passwords };
    return this.latest;
  }

  private named(key: string): ReadableNote[] {
    return this.foundAmong(this.state.withNameOf(key));
  }

  private foundAmong(notes: ReadableNote[]): ReadableNote[] {
    const { mode } = this.context;
    const isFound = (note: Note | undefined): note is ReadableNote =>
      note !== undefined && isReadable(note) && isAtRightPath(note, mode);
    const known = notes.length > FEW_NOTES && this.largeGroups.get(notes);
    if (known) return known;
    const areAllFound = notes.every((note) => this.view(note, mode) === note && isFound(note));
    const found = areAllFound ? notes : notes.map((note) => this.view(note, mode)).filter(isFound);
    if (notes.length > FEW_NOTES) this.largeGroups.set(notes, found);
    return found;
  }
}
