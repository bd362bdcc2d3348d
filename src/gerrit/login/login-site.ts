import { append, distinct, groupBy } from '../../base/collections.js';
import { hashedText, noteId } from '../key.js';
import { lowerCase } from '../lower-case.js';
import type { Mode } from '../mode.js';
import { isReadable, isUsername, type Note, type ReadableNote } from '../note.js';
import { filedUnder, hasValidId, isInPlace, isLive, isStray, properId } from '../placement.js';
import type { LoginSettings } from './settings.js';

/** What an account's ref holds that bears on a login. The secrets are only ever compared. */
export interface LoginAccount {
  isActive: boolean;
  /** Undefined where they were not read. */
  sshKeys?: string[];
  tokens?: string[];
}

export interface LoginContext {
  logins: LoginSettings;
  mode: Mode;
  /** Undefined where that is not known, and the account is then taken to be there and active. */
  accountOf?(account: number): LoginAccount | 'missing' | undefined;
  /** Unreadable and misfiled notes by id, where they are not among those given. */
  obstacles?: ReadonlyMap<string, Note>;
}

/** Some notes of a site, as a login finds them. */
export class LoginSite {
  /** By the text that their id is the hash of, which spares a login all hashing. */
  private readonly filed = new Map<string, ReadableNote>();
  private readonly unfoundById = new Map<string, Note>();
  private readonly byAccount = new Map<number, ReadableNote[]>();
  private readonly withAddress: ReadableNote[] = [];
  /** Few logins ask for it. */
  private byEmail: Map<string | undefined, ReadableNote[]> | undefined;
  private readonly mixedCaseNames = new Map<string, ReadableNote>();

  /** Hidden notes count if they are given, as they do for a Gerrit that has not been restarted. */
  constructor(
    notes: Iterable<Note>,
    readonly context: LoginContext,
  ) {
    for (const note of notes) {
      if (!isInPlace(note)) continue;
      if (!isReadable(note) || !hasValidId(note, context.mode)) {
        this.unfoundById.set(note.entry.id, note);
        continue;
      }
      const { key, account, email, ids } = note.content;
      this.filed.set(ids?.['case-insensitive'] === note.entry.id ? lowerCase(key) : key, note);
      append(this.byAccount, account, note);
      if (email !== undefined) this.withAddress.push(note);
      if (ids) this.mixedCaseNames.set(lowerCase(key), note);
    }
  }

  /** Whatever keeps the key from being written. In migration mode Gerrit overlooks a note under the id as written. */
  inPlaceOf(key: string): Note | undefined {
    const { mode, obstacles } = this.context;
    const note = this.filed.get(hashedText(key, mode));
    if (note || this.unfoundById.size + (obstacles?.size ?? 0) === 0) return note;
    const id = noteId(key, mode);
    return this.unfoundById.get(id) ?? obstacles?.get(id);
  }

  find(key: string): ReadableNote | undefined {
    const { mode } = this.context;
    return (mode === 'migration' ? this.filed.get(key) : undefined) ?? this.filed.get(hashedText(key, mode));
  }

  ofAccount(account: number): ReadableNote[] {
    return this.byAccount.get(account) ?? [];
  }

  withEmail(email: string): ReadableNote[] {
    this.byEmail ??= groupBy(this.withAddress, ({ content }) => content.email);
    return this.byEmail.get(email) ?? [];
  }

  /** A `username:` or `gerrit:` note that has the key in any case, by preference one that is spelled so. */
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

  /** Undefined where that is not known. */
  sshKeysOf(account: number): string[] | undefined {
    const state = this.account(account);
    return state === 'missing' ? [] : state.sshKeys;
  }

  /** An account's tokens, or else the password in its username. Undefined where that is not known. */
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

/** The notes as they would be filed in this mode. */
export const refiledFor = (notes: Iterable<Note>, mode: Mode): Note[] =>
  [...notes].map((note) =>
    !isReadable(note) || isStray(note) || isLive(note, mode) ? note : filedUnder(note, properId(note, mode) ?? ''),
  );
