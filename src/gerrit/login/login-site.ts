import { append, distinct, groupBy } from '../../base/collections.js';
import { hashedText, noteId } from '../key.js';
import { lowerCase } from '../lower-case.js';
import type { Mode } from '../mode.js';
import { isReadable, isUsername, type Note, type ReadableNote } from '../note.js';
import { hasValidId, hasWellFormedPath, isHidden, isLive, isStray, properId, storedUnder } from '../placement.js';
import type { LoginSettings } from './settings.js';

/** The data from an account's ref that affects a login. The secrets are only ever compared. */
export interface LoginAccount {
  isActive: boolean;
  /** `sshKeys` and `tokens` are undefined if they were not read. */
  sshKeys?: string[];
  tokens?: string[];
}

export interface LoginContext {
  logins: LoginSettings;
  mode: Mode;
  /** Returns undefined if the account's state is unknown. The account is then assumed to exist and be active. */
  accountOf?(account: number): LoginAccount | 'missing' | undefined;
  /** Further notes that are unreadable or under the wrong note ID, keyed by the note ID that they occupy. */
  obstacles?: ReadonlyMap<string, Note>;
}

/** Some of a site's notes, indexed for the lookups that a login makes. */
export class LoginSite {
  /** Keyed by the text whose hash is the note ID, so that a lookup needs no hashing. */
  private readonly byHashedText = new Map<string, ReadableNote>();
  private readonly unfoundById = new Map<string, Note>();
  private readonly byAccount = new Map<number, ReadableNote[]>();
  private readonly withAddress: ReadableNote[] = [];
  /** Built on first use, because few logins need it. */
  private byEmail: Map<string | undefined, ReadableNote[]> | undefined;
  private readonly mixedCaseNames = new Map<string, ReadableNote>();

  /** Hidden notes in `notes` are found, as they are by a Gerrit that has not been restarted. */
  constructor(
    notes: Iterable<Note>,
    readonly context: LoginContext,
  ) {
    for (const note of notes) {
      if (!hasWellFormedPath(note)) continue;
      if (!isReadable(note) || !hasValidId(note, context.mode)) {
        this.unfoundById.set(note.entry.id, note);
        continue;
      }
      const { key, account, email, ids } = note.content;
      this.byHashedText.set(ids?.['case-insensitive'] === note.entry.id ? lowerCase(key) : key, note);
      append(this.byAccount, account, note);
      if (email !== undefined) this.withAddress.push(note);
      if (ids) this.mixedCaseNames.set(lowerCase(key), note);
    }
  }

  /**
   * Returns the note that occupies the note ID under which Gerrit would write this key. In migration mode, Gerrit
   * overlooks a note that is stored under the hash of the key as written.
   */
  inPlaceOf(key: string): Note | undefined {
    const { mode, obstacles } = this.context;
    const note = this.byHashedText.get(hashedText(key, mode));
    if (note || this.unfoundById.size + (obstacles?.size ?? 0) === 0) return note;
    const id = noteId(key, mode);
    return this.unfoundById.get(id) ?? obstacles?.get(id);
  }

  find(key: string): ReadableNote | undefined {
    const { mode } = this.context;
    return (
      (mode === 'migration' ? this.byHashedText.get(key) : undefined) ?? this.byHashedText.get(hashedText(key, mode))
    );
  }

  ofAccount(account: number): ReadableNote[] {
    return this.byAccount.get(account) ?? [];
  }

  withEmail(email: string): ReadableNote[] {
    this.byEmail ??= groupBy(this.withAddress, ({ content }) => content.email);
    return this.byEmail.get(email) ?? [];
  }

  /** Finds a `username:` or `gerrit:` note that has this key in any case. An exact match is preferred. */
  spelledLike(key: string): ReadableNote | undefined {
    const folded = lowerCase(key);
    return this.find(key) ?? this.mixedCaseNames.get(folded) ?? (folded === key ? undefined : this.find(folded));
  }

  account(account: number): LoginAccount | 'missing' {
    return this.context.accountOf?.(account) ?? { isActive: true };
  }

  isActive(account: number): boolean {
    const state = this.account(account);
    return state !== 'missing' && state.isActive;
  }

  /** Returns undefined if the SSH keys were not read. */
  sshKeysOf(account: number): string[] | undefined {
    const state = this.account(account);
    return state === 'missing' ? [] : state.sshKeys;
  }

  /** Returns the account's tokens, or else the password in its username: note. Undefined if that is not known. */
  passwordsOf(account: number): string[] | undefined {
    const state = this.account(account);
    const tokens = state === 'missing' ? [] : state.tokens;
    if (!this.context.logins.takesNotePasswords) return tokens;
    const inNotes = distinct(
      this.ofAccount(account).map((note) => (isUsername(note) ? note.content.password : undefined)),
    );
    return tokens?.length || inNotes.length === 0 ? tokens : inNotes;
  }
}

/** Builds the site as Gerrit finds it after a restart, which is without the hidden notes. */
export const siteAfterRestart = (notes: Note[], context: LoginContext): LoginSite =>
  new LoginSite(
    notes.filter((note) => !isHidden(note)),
    context,
  );

/** Returns the notes as they would be after moving each to its right note ID for this mode. */
export const movedToRightNoteIds = (notes: Iterable<Note>, mode: Mode): Note[] =>
  [...notes].map((note) =>
    !isReadable(note) || isStray(note) || isLive(note, mode) ? note : storedUnder(note, properId(note, mode) ?? ''),
  );
