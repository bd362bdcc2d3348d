import { compact } from 'es-toolkit';
import { Advice } from '../base/advice.js';
import { distinct, flatMap, sortedUnique } from '../base/collections.js';
import { awaitedLater } from '../base/errors.js';
import { watchMemory } from '../base/memory.js';
import { listSome } from '../base/text.js';
import { ACCOUNT_CONFIG, type Account } from '../gerrit/account.js';
import { emailOfMailtoKey, foldedName, isLoginKey, nameSchemeOf, trimmedKey } from '../gerrit/key.js';
import { type LoginContext, type LoginSite, siteAfterRestart } from '../gerrit/login/login-site.js';
import { isReadable, isWebLogin, type Note, type ReadableNote } from '../gerrit/note.js';
import { hasId, isHidden, isLive, isStray } from '../gerrit/placement.js';
import { accountsIn } from '../site/accounts/accounts.js';
import { AccountsByHash } from '../site/index/accounts-by-hash.js';
import { emailHash, keyHash } from '../site/index/hashes.js';
import { NoteStore } from '../site/notes/note-store.js';
import { NotesReader } from '../site/notes/reader.js';
import type { Observer } from '../site/observer.js';
import type { Site } from '../site/site.js';
import type { Tip } from '../site/tip.js';
import { type Agreement, compareFullNames } from './full-names.js';

/** Returns one lookup key for all spellings of a name, and for both its username: and gerrit: IDs. */
export const nameKey = (key: string): string => (nameSchemeOf(key) ? foldedName(trimmedKey(key)) : `\n${key}`);

/** A name or email address on this many accounts identifies nobody. The limit also avoids quadratic work. */
const MOST_ACCOUNTS_PER_VALUE = 50;

export const hashOfName = (name: string): number =>
  name.startsWith('\n') ? keyHash(name.slice(1)) : keyHash(`gerrit:${name}`, 'gerrit');

const hasName = ({ content: { key } }: ReadableNote, name: string): boolean => isLoginKey(key) && nameKey(key) === name;

/** A mailto: ID counts too, because it prevents any other account from getting that email address. */
const hasAddress = ({ content: { key, email } }: ReadableNote, address: string): boolean =>
  email?.toLowerCase() === address || emailOfMailtoKey(key)?.toLowerCase() === address;

class AccountsByText {
  readonly hashes = new AccountsByHash();
  private readonly crowds = new Map<string, number[]>();

  constructor(
    private readonly notes: NoteStore,
    private readonly hashOf: (text: string) => number,
    private readonly has: (note: ReadableNote, text: string) => boolean,
  ) {}

  get(text: string): number[] {
    const hash = this.hashOf(text);
    const cached = this.hashes.mayHaveMoreThan(1, hash) && this.crowds.get(text);
    if (cached) return cached;
    const candidates = distinct(this.hashes.get(hash));
    const accounts = candidates.filter((account) => this.notes.of(account).some((note) => this.has(note, text)));
    if (accounts.length < 2) return accounts;
    this.crowds.set(text, sortedUnique(accounts).slice(0, MOST_ACCOUNTS_PER_VALUE));
    return this.get(text);
  }

  /** Returns the accounts other than `account` that have this name or email address. */
  besides(account: number, text: string): number[] {
    const isShared = this.hashes.hasOtherThan(account, this.hashOf(text));
    return isShared ? this.get(text).filter((each) => each !== account) : [];
  }

  isCrowded(text: string): boolean {
    const mayBeCrowded = this.hashes.mayHaveMoreThan(MOST_ACCOUNTS_PER_VALUE - 1, this.hashOf(text));
    return mayBeCrowded && this.get(text).length >= MOST_ACCOUNTS_PER_VALUE;
  }
}

/** All the notes and accounts of a site in memory, including hidden notes and those under the wrong note ID. */
export class Snapshot implements Observer {
  readonly accounts = new Map<number, Account>();
  readonly notes = new NoteStore();
  /** By the `nameKey` of each key that a login can look up. */
  readonly byName = new AccountsByText(this.notes, hashOfName, hasName);
  /** By email address, in lower case. */
  readonly byEmail = new AccountsByText(this.notes, emailHash, hasAddress);
  /** The accounts with a web login. An account is listed once for each such external ID. */
  readonly withWebLogin: number[] = [];
  /** The names, in lower case, that a plan has freed by renaming NAME to NAME-NUMBER, with the account's number. */
  readonly freedNames = new Set<string>();
  /** The notes that occupy a note ID but are unreadable or contain another external ID, by that note ID. */
  readonly obstacles = new Map<string, Note>();

  notesOf(account: number): ReadableNote[] {
    return this.notes.of(account);
  }

  fullNameOf(account: number): string | undefined {
    return this.accounts.get(account)?.fullName;
  }

  compareFullNames(left: number, right: number): Agreement {
    return compareFullNames(this.fullNameOf(left), this.fullNameOf(right));
  }

  /** An account whose status is not known counts as active. */
  isActive(account: number): boolean {
    return this.accounts.get(account)?.isActive !== false;
  }

  /** Builds a site of only these accounts, as a restarted Gerrit finds them. That is much faster than a full one. */
  siteWith(accounts: number[], context: LoginContext): LoginSite {
    return siteAfterRestart(
      flatMap(accounts, (account) => this.notesOf(account)),
      context,
    );
  }

  addNote(note: Note): void {
    if (isStray(note)) return;
    const isFound = isReadable(note) && isLive(note, 'migration');
    if (hasId(note) && !isHidden(note) && !isFound) this.obstacles.set(note.entry.id, note);
    if (!isReadable(note)) return;
    const { key, account, email, scheme } = note.content;
    this.notes.add(note);
    if (isLoginKey(key)) this.byName.hashes.add(keyHash(scheme && key.includes(' ') ? trimmedKey(key) : key), account);
    if (isWebLogin(note)) this.withWebLogin.push(account);
    if (key.includes('-') && key.endsWith(`-${account}`)) this.freedNames.add(nameKey(key).replace(/-\d+$/, ''));
    for (const address of distinct([email, emailOfMailtoKey(key)]))
      this.byEmail.hashes.add(emailHash(address.toLowerCase()), account);
  }

  addAccount(account: Account): void {
    watchMemory();
    this.accounts.set(account.id, account);
  }
}

/** Passes every account, and every note of `tip`, to the observer. Returns what could not be read. */
export async function observeSite(
  site: Site,
  tip: Tip,
  observer: Observer,
): Promise<{ unreadable: number[]; notices: Advice[] }> {
  const accounts = accountsIn(site);
  const reading = awaitedLater(accounts.readAll((account) => observer.addAccount(account)));
  const observe = (note: Note): boolean => {
    observer.addNote(note);
    return false;
  };
  for await (const _ of new NotesReader(site.repository.objects, site.options.onProgress).scan(
    tip.commit.tree,
    observe,
  ));

  const unreadable = await reading;
  const { whyIncomplete, fetchCommands } = accounts.refs;
  const notices = compact([
    whyIncomplete &&
      new Advice(`full names and the active status are not known, because ${whyIncomplete}`, ...fetchCommands),
    unreadable.length > 0 &&
      new Advice(`the ${ACCOUNT_CONFIG} of these accounts cannot be parsed: ${listSome(unreadable, String)}`),
  ]);
  return { unreadable, notices };
}
