import { compact } from 'es-toolkit';
import { Advice } from '../base/advice.js';
import { append } from '../base/collections.js';
import { listSome } from '../base/text.js';
import { ACCOUNT_CONFIG, type Account } from '../gerrit/account.js';
import { foldedName, isLoginKey, nameOf, nameSchemeOf, trimmedKey } from '../gerrit/key.js';
import { type LoginContext, LoginSite } from '../gerrit/login/login-site.js';
import {
  type ExternalId,
  isReadable,
  isWebLogin,
  type Note,
  type NoteEntry,
  type ReadableNote,
} from '../gerrit/note.js';
import { VISIBLE } from '../gerrit/notes-layout.js';
import { hasId, idIn, isHidden, isLive, isStray } from '../gerrit/placement.js';
import { FILE_MODE } from '../git/tree.js';
import { accountsIn } from '../site/accounts/accounts.js';
import { NotesReader } from '../site/notes/reader.js';
import type { Observer } from '../site/observer.js';
import type { Site } from '../site/site.js';
import type { Tip } from '../site/tip.js';
import { type Agreement, compareFullNames } from './standing.js';

/** The same for all spellings of a name, and for its username: and gerrit: keys. */
export const nameKey = (key: string): string => (nameSchemeOf(key) ? foldedName(trimmedKey(key)) : `\n${key}`);

/** A note that is in its place. No login asks for its path or its blob, and a site has millions. */
class LiveNote implements ReadableNote {
  constructor(
    readonly content: ExternalId,
    private readonly id: string,
  ) {}

  get entry(): NoteEntry {
    return { kind: 'file', path: this.id, mode: FILE_MODE, oid: '', id: this.id, visibility: VISIBLE, idPrefix: 0 };
  }
}

function slimmed(note: ReadableNote): ReadableNote {
  // The entry's own id is a slice, and would keep its whole directory in memory.
  const folded = idIn(note.content, 'case-insensitive');
  return new LiveNote(note.content, note.entry.id === folded ? folded : idIn(note.content, 'case-sensitive'));
}

/** A name or an address on more accounts than this tells nothing, and must not cost their square. */
export const MOST_ACCOUNTS_OF_A_CLUE = 50;

/** Nearly every name and address is on one account, which then takes no list. */
class AccountsByText {
  private readonly accounts = new Map<string, number | number[]>();

  add(text: string, account: number): void {
    const known = this.get(text);
    if (known.length === 0) this.accounts.set(text, account);
    else if (!known.includes(account) && known.length < MOST_ACCOUNTS_OF_A_CLUE)
      this.accounts.set(text, [...known, account]);
  }

  get(text: string): number[] {
    const found = this.accounts.get(text) ?? [];
    return typeof found === 'number' ? [found] : found;
  }
}

/** All the notes and accounts of a site, in memory. Misfiled and hidden notes are among them. */
export class Snapshot implements Observer {
  readonly accounts = new Map<number, Account>();
  /** By the `nameKey` of each key that a login can look up. */
  readonly byName = new AccountsByText();
  /** In lower case. */
  readonly byEmail = new AccountsByText();
  readonly withWebLogin = new Set<number>();
  /** The names that a plan has taken from an account, which has NAME-NUMBER since. In lower case. */
  readonly freedNames = new Set<string>();
  /** The unreadable notes and those under another key's id, by that id. */
  readonly obstacles = new Map<string, Note>();
  private readonly byAccount = new Map<number, ReadableNote[]>();

  get notes(): Note[] {
    return [
      ...[...this.obstacles.values()].filter((note) => !isReadable(note)),
      ...[...this.byAccount.values()].flat(),
    ];
  }

  notesOf(account: number): ReadableNote[] {
    return this.byAccount.get(account) ?? [];
  }

  fullNameOf(account: number): string | undefined {
    return this.accounts.get(account)?.fullName;
  }

  compareFullNames(left: number, right: number): Agreement {
    return compareFullNames(this.fullNameOf(left), this.fullNameOf(right));
  }

  /** True also where that is not known. */
  isActive(account: number): boolean {
    return this.accounts.get(account)?.isActive !== false;
  }

  /** These accounts, as a restarted Gerrit finds them. Such a site is far quicker to make than one of all. */
  siteWith(accounts: number[], context: LoginContext): LoginSite {
    const notes = accounts.flatMap((account) => this.notesOf(account)).filter((note) => !isHidden(note));
    return new LoginSite(notes, context);
  }

  /** Every account that has a note. */
  holders(): Iterable<number> {
    return this.byAccount.keys();
  }

  addNote(note: Note): void {
    if (isStray(note)) return;
    const isFound = isReadable(note) && isLive(note, 'migration');
    if (hasId(note) && !isHidden(note) && !isFound) this.obstacles.set(note.entry.id, note);
    if (!isReadable(note)) return;
    const { key, account, email } = note.content;
    append(this.byAccount, account, isFound ? slimmed(note) : note);
    if (isLoginKey(key)) this.byName.add(nameKey(key), account);
    if (isWebLogin(note)) this.withWebLogin.add(account);
    if (key.includes('-') && key.endsWith(`-${account}`)) this.freedNames.add(nameKey(key).replace(/-\d+$/, ''));
    if (email !== undefined) this.byEmail.add(email.toLowerCase(), account);
    // Such a key keeps any other account from being given the address.
    if (key.startsWith('mailto:') && nameOf(key) !== email) this.byEmail.add(nameOf(key).toLowerCase(), account);
  }

  addAccount(account: Account): void {
    this.accounts.set(account.id, account);
  }
}

/** Shows the observer every account and every note of a tip. Says what could not be read. */
export async function observeSite(
  site: Site,
  tip: Tip,
  observer: Observer,
): Promise<{ unreadable: number[]; notices: Advice[] }> {
  const accounts = accountsIn(site);
  const unreadable = await accounts.readAll((account) => observer.addAccount(account));
  const observe = (note: Note): boolean => {
    observer.addNote(note);
    return false;
  };
  for await (const _ of new NotesReader(site.repository.objects, site.options.onProgress).scan(
    tip.commit.tree,
    observe,
  ));

  const { whyIncomplete, fetchCommands } = accounts.refs;
  const notices = compact([
    whyIncomplete &&
      new Advice(`full names, and whether accounts are active, are not known: ${whyIncomplete}`, ...fetchCommands),
    unreadable.length > 0 && new Advice(`${ACCOUNT_CONFIG} does not parse for ${listSome(unreadable, String)}`),
  ]);
  return { unreadable, notices };
}
