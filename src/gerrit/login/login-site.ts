import { compact } from 'es-toolkit';
import { distinct, memoizeByObject } from '../../base/collections.js';
import { secretsIn } from '../account-settings.js';
import { hashedText, noteId } from '../key.js';
import { lowerCase } from '../lower-case.js';
import type { Mode } from '../mode.js';
import {
  hasWellFormedPath,
  isAtRightPath,
  isExternalId,
  isHidden,
  isLive,
  isReadable,
  isUsername,
  type Note,
  properId,
  type ReadableNote,
  storedUnder,
} from '../note.js';
import { FEW_NOTES, NoteSet, nameLink, type SiteState } from '../site-state.js';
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

/** The logins of one account look up the same few values, and those of many may look up the same large group. */
const MOST_CACHED = 50;

function cached<K, V>(cache: Map<K, V>, key: K, make: () => V): V {
  const known = cache.get(key);
  if (known !== undefined) return known;
  if (cache.size >= MOST_CACHED) cache.clear();
  const value = make();
  cache.set(key, value);
  return value;
}

const hashedTextOf = ({ entry, content: { key, ids } }: ReadableNote): string =>
  ids?.['case-insensitive'] === entry.id ? lowerCase(key) : key;

const byHashedText = memoizeByObject(
  (notes: ReadableNote[]) => new Map(notes.map((note) => [hashedTextOf(note), note])),
);

/** An account's notes that Gerrit finds, and what a login needs to know of them. */
interface FoundAccount {
  notes: ReadableNote[];
  username: ReadableNote | undefined;
  passwords: string[];
}

/** A site as its logins see it. The state must not change while this is in use. */
export class LoginSite {
  readonly state: SiteState;
  private readonly names = new Map<string, ReadableNote[]>();
  private readonly accounts = new Map<number, FoundAccount>();
  private readonly emails = new Map<string, ReadableNote[]>();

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
    const note = this.hashedFrom(hashedText(key, mode));
    if (note || (!this.state.mayHaveMisfiledNotes && this.state.withNameOf(key).length === 0)) return note;
    const id = noteId(key, mode);
    const seen = compact(this.state.at(id).map((each) => this.view(each, mode)));
    return seen.findLast((each) => hasWellFormedPath(each) && each.entry.id === id);
  }

  find(key: string): ReadableNote | undefined {
    const { mode } = this.context;
    return (mode === 'migration' ? this.hashedFrom(key) : undefined) ?? this.hashedFrom(hashedText(key, mode));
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

  withEmail(email: string): ReadableNote[] {
    return cached(this.emails, email, () =>
      this.foundAmong(this.state.withEmail(email)).filter(({ content }) => content.email === email),
    );
  }

  isMissing(account: number): boolean {
    return !this.state.account(account) && this.state.exists(account) === false;
  }

  isActive(account: number): boolean {
    return this.state.isActive(account);
  }

  /** Returns undefined if the SSH keys are not known. */
  sshKeysOf(account: number): string[] | undefined {
    return this.secretsOf(account)?.sshKeys;
  }

  /** Returns the account's tokens, or else the password in its username: note. Undefined if that is not known. */
  passwordsOf(account: number): string[] | undefined {
    const tokens = this.secretsOf(account)?.tokens;
    const inNotes = this.context.logins.takesNotePasswords ? this.found(account).passwords : [];
    return tokens?.length || inNotes.length === 0 ? tokens : inNotes;
  }

  private secretsOf(account: number): ReturnType<typeof secretsIn> | undefined {
    if (this.isMissing(account)) return { sshKeys: [], tokens: [] };
    const settings = this.context.secretsOf?.has(account) === false ? undefined : this.state.settingsOf(account);
    return settings && secretsIn(settings);
  }

  private found(account: number): FoundAccount {
    return cached(this.accounts, account, () => {
      const notes = this.foundAmong(this.state.ofAccount(account));
      const usernames = notes.filter(isUsername);
      return { notes, username: usernames[0], passwords: distinct(usernames.map(({ content }) => content.password)) };
    });
  }

  /** Returns the note whose ID is the hash of this text, without any hashing. */
  private hashedFrom(text: string): ReadableNote | undefined {
    const notes = this.named(text);
    return notes.length > FEW_NOTES
      ? byHashedText(notes).get(text)
      : notes.findLast((note) => hashedTextOf(note) === text);
  }

  private named(key: string): ReadableNote[] {
    const name = nameLink(key);
    return cached(this.names, name, () => this.foundAmong(this.state.find('name', name)));
  }

  private foundAmong(notes: readonly Note[]): ReadableNote[] {
    const { mode } = this.context;
    const found: ReadableNote[] = [];
    for (const stored of notes) {
      const note = this.view(stored, mode);
      if (note && isReadable(note) && isAtRightPath(note, mode)) found.push(note);
    }
    return found;
  }
}
