// Loads a `SiteState` from a repository: all of it in one scan, or through the index, only what is asked for. Code that
// reads a state need not know which. It runs inside `whenLoaded` or `mapLoaded`, which load what it lacks and run it again.

import { once, partition } from 'es-toolkit';
import { distinct, flatMap, pushAll } from '../base/collections.js';
import { requireMemory } from '../base/limits.js';
import { type Advice, awaitedLater } from '../base/messages.js';
import type { StoredAccount } from '../gerrit/account.js';
import type { SettingsFiles } from '../gerrit/account-settings.js';
import { byPath, type Note } from '../gerrit/note.js';
import { type Link, type LinkKind, LinkMap, linkOfAccount, linksOf, NoteSet, SiteState } from '../gerrit/site-state.js';
import type { Accounts } from './accounts/accounts.js';
import { hashOfLink, idPrefixesOf } from './index/hashes.js';
import type { NoteIndex } from './index/note-index.js';
import { NotesInMemory } from './notes/in-memory.js';

/** The approximate memory that a note takes, with its account and an edit's work on it. */
const BYTES_PER_NOTE = 3000;

/** Thrown by a state that is asked for something that it has not loaded. */
class NotLoaded extends Error {
  constructor(readonly state: StoredState) {
    super('internal error: a part of the site was read before it was loaded');
  }
}

/** The notes of one tree, and the repository's accounts. Whatever is loaded, all that is related to it is loaded too. */
export class StoredState extends SiteState {
  /** Set once the whole site is loaded. Clearing it frees the notes, which are then loaded again as they are needed. */
  all: NotesInMemory | undefined;
  readonly accounts = new Map<number, StoredAccount>();
  private readonly loaded = new NoteSet();
  private readonly settings = new Map<number, SettingsFiles | undefined>();

  /** The values that are loaded. Note IDs are listed by their prefixes. */
  private readonly values = new LinkMap<true>();
  private readonly wantedLinks: Link[] = [];
  private readonly wantedSettings = new Set<number>();
  private readonly notLoaded = new NotLoaded(this);

  constructor(
    readonly index: NoteIndex,
    readonly reader: Accounts,
    readonly tree = index.tree,
  ) {
    super();
  }

  find(kind: LinkKind, value: Link[1]): readonly Note[] {
    if (this.all) return this.all.find(kind, value);
    // Loading an account also loads its notes in other encodings.
    this.require(kind === 'recodable' ? 'account' : kind, value);
    // The order must not depend on what was loaded first.
    return this.loaded.find(kind, value).sort(byPath);
  }

  override get mayHaveMisfiledNotes(): boolean {
    return this.all?.hasMisfiledNotes ?? true;
  }

  override account(account: number): StoredAccount | undefined {
    this.require('account', account);
    return this.accounts.get(account);
  }

  override settingsOf(account: number): SettingsFiles | undefined {
    const files = this.settings.get(account);
    if (files || this.settings.has(account)) return files;
    this.wantedSettings.add(account);
    throw this.notLoaded;
  }

  override exists(account: number): boolean | undefined {
    return this.accounts.has(account) || this.reader.refs.exists(account);
  }

  /** Reads every note and account. Returns notices about the accounts that cannot be read. */
  readonly loadAll = once(async (): Promise<Advice[]> => {
    const reading = awaitedLater(this.reader.readAll((id, account) => this.accounts.set(id, account)));
    const all = new NotesInMemory();
    await this.index.scan((note) => {
      all.add(note);
      return false;
    });
    this.all = all;
    return reading;
  });

  /** Loads the notes with these links, the settings of these accounts, and all that is related to either. */
  async loadAround(start: Link[], settingsOf: number[] = []): Promise<void> {
    let links = this.all ? [] : start.concat(settingsOf.map(linkOfAccount));
    while (links.length > 0) links = flatMap(await this.read(links), linksOf);
    const commits: [number, string][] = [];
    for (const account of distinct(settingsOf).filter((each) => !this.settings.has(each))) {
      const commit = this.accounts.get(account)?.commit;
      if (commit) commits.push([account, commit]);
      else this.settings.set(account, undefined);
    }
    await this.reader.readSettings(commits, (account, files) => this.settings.set(account, files));
  }

  loadWanted(): Promise<void> {
    const accounts = [...this.wantedSettings];
    this.wantedSettings.clear();
    return this.loadAround(this.wantedLinks.splice(0), accounts);
  }

  private has(kind: LinkKind, value: Link[1]): boolean {
    const loaded = this.values.of(kind);
    if (kind !== 'id') return loaded.has(value);
    const scan = this.tree === this.index.tree ? this.index.scanned : undefined;
    return idPrefixesOf(value as string).every((prefix) => loaded.has(prefix) || scan?.has(prefix) === false);
  }

  private require(kind: LinkKind, value: Link[1]): void {
    if (this.all || this.has(kind, value)) return;
    this.wantedLinks.push([kind, value]);
    throw this.notLoaded;
  }

  /** Reads the notes that have these links, and returns those whose own links have not been followed yet. */
  private async read(links: Link[]): Promise<Note[]> {
    const { index, tree, values } = this;
    const [byId, others] = partition(
      links.filter((link) => !this.has(...link)),
      ([kind]) => kind === 'id',
    );
    for (const [kind, value] of others) values.of(kind).set(value, true);
    const candidates = flatMap(byId, ([, id]) => idPrefixesOf(id as string));
    const prefixes = distinct(candidates.concat(await index.idPrefixes(tree, others.map(hashOfLink))));
    const unread = prefixes.filter((prefix) => !values.of('id').has(prefix));
    for (const prefix of unread) values.of('id').set(prefix, true);
    requireMemory(BYTES_PER_NOTE * unread.length);
    const ids = flatMap(others, ([kind, value]) => (kind === 'account' ? [value as number] : []));
    const [notes, accounts] = await Promise.all([index.reader.find(tree, unread), this.reader.read(ids)]);
    // An account keeps the commit at which it was first read, so that a write can tell that it has changed since.
    for (const [id, account] of accounts) if (!this.accounts.has(id)) this.accounts.set(id, account);
    pushAll(this.loaded.notes, notes);
    return notes;
  }
}

/** Maps the items. If the work on one lacks something, the others are still tried, so that all is loaded at once. */
export function mapAll<T, R>(items: Iterable<T>, work: (item: T) => R): R[] {
  const results: R[] = [];
  let lack: NotLoaded | undefined;
  for (const item of items) {
    try {
      results.push(work(item));
    } catch (error) {
      if (!(error instanceof NotLoaded)) throw error;
      lack = error;
    }
  }
  if (lack) throw lack;
  return results;
}

/** Maps the items, and loads what the work asks a state for. The work may run several times on an item. */
export async function mapLoaded<T, R>(items: readonly T[], work: (item: T) => R): Promise<R[]> {
  const results = new Array<R>(items.length);
  for (let open = [...items.keys()]; open.length > 0; ) {
    const lacking = new Set<StoredState>();
    open = open.filter((place) => {
      try {
        results[place] = work(items[place] as T);
        return false;
      } catch (error) {
        if (!(error instanceof NotLoaded)) throw error;
        return lacking.add(error.state);
      }
    });
    for (const state of lacking) await state.loadWanted();
  }
  return results;
}

export const whenLoaded = async <R>(work: () => R): Promise<R> => (await mapLoaded([undefined], work))[0] as R;
