import { subtract } from '../../base/collections.js';
import { quote } from '../../base/messages.js';
import { ConfigText } from '../../config/config-text.js';
import { decodeFile } from '../../config/encoding.js';
import { lowerCase } from '../../gerrit/key.js';
import { appendEntry, SERVICE_USER_DB, type ServiceUserOwners, ServiceUsers } from '../../gerrit/service-user-db.js';
import { Refusal } from '../refusal.js';
import type { Change } from '../step.js';

/** An entry of serviceuser.db, with the name and the creator that it has in the draft. */
export interface DraftEntry extends ServiceUserOwners {
  /** The entry as it is stored. One that is new has `body` instead. */
  stored?: ServiceUserOwners;
  body?: string;
  /** True if the line with its creator's username is to be deleted. */
  isErased?: boolean;
  /** The account of an entry that the edit registers. An entry that an undo puts back has none. */
  account?: number;
}

const IN_FILE = { account: null, from: SERVICE_USER_DB, to: SERVICE_USER_DB };

/** Gives the entries of the file the creators and owners that they have in the draft. */
function withOwners(bytes: Buffer, entries: ReadonlyMap<string, DraftEntry>): Buffer {
  const text = new ConfigText(bytes, decodeFile);
  for (const { entry, ...old } of new ServiceUsers(bytes).entries) {
    const { creator, owner, isErased }: Omit<DraftEntry, 'entry'> = entries.get(entry) ?? old;
    if (isErased) text.set('user', entry, 'createdBy', undefined);
    if (creator !== old.creator) text.set('user', entry, 'creatorId', String(creator));
    if (owner !== old.owner) text.set('user', entry, 'owner', owner);
  }
  return text.bytes;
}

/** The serviceuser.db of a draft. */
export class ServiceUsersDraft {
  readonly changes: Change[] = [];
  /** By their current names. */
  readonly entries = new Map<string, DraftEntry>();
  /** The stored names of the entries that are deleted. */
  readonly deleted = new Set<string>();
  /** Set by an undo that restores the file's exact bytes, or deletes the file. The result must have `entries`. */
  exact: { bytes: Buffer | undefined } | undefined;

  constructor(readonly stored: ServiceUsers) {
    for (const owners of stored.entries) this.entries.set(owners.entry, { ...owners, stored: owners });
  }

  get names(): string[] {
    return [...this.entries.keys()];
  }

  storedNameOf(name: string): string {
    return this.entries.get(name)?.stored?.entry ?? name;
  }

  /** Returns the entries that have this name in any case. Throws a refusal if the file cannot be read. */
  spelledLike(name: string): string[] {
    if (this.stored.whyUnread) throw new Refusal(this.stored.whyUnread);
    return this.names.filter((entry) => lowerCase(entry) === lowerCase(name));
  }

  /** Without `account`, the entry is one that an undo puts back. */
  add(entry: string, body: string, account?: number): void {
    const [owners] = new ServiceUsers(appendEntry(Buffer.alloc(0), entry, body)).entries;
    this.entries.set(entry, { entry, creator: owners?.creator, owner: owners?.owner, body, account });
    const action = account === undefined ? 'restore' : 'register';
    this.changes.push({ action, key: entry, ...IN_FILE, account: account ?? null, from: null });
  }

  handOver(entry: DraftEntry, creator: number): void {
    if (entry.creator === creator) return;
    const key = entry.stored?.entry ?? entry.entry;
    this.changes.push({ action: 'hand-over', key, ...IN_FILE, account: entry.creator ?? null, newAccount: creator });
    entry.creator = creator;
  }

  /** An entry that was handed over still has the username of its first creator. */
  eraseCreator(account: number, usernames: string[]): void {
    for (const entry of this.entries.values()) {
      const isTheirs = entry.creator === account || usernames.includes(entry.createdBy as string);
      if (!isTheirs || entry.createdBy === undefined || entry.isErased) continue;
      this.changes.push({ action: 'erase', key: entry.entry, ...IN_FILE });
      entry.isErased = true;
    }
  }

  setOwner(entry: DraftEntry, owner: string): void {
    if (entry.owner === owner) return;
    this.changes.push({ action: 'set-owner', key: entry.stored?.entry ?? entry.entry, newKey: owner, ...IN_FILE });
    entry.owner = owner;
  }

  /** Renames all entries at once, so that two can swap names. An entry without a new name is deleted. */
  rename(names: [from: string, to: string | undefined][]): void {
    const moves = names.map(([from, to]) => ({ from, to, entry: this.entries.get(from) as DraftEntry }));
    for (const { from } of moves) this.entries.delete(from);
    for (const { from, to, entry } of moves) {
      if (to !== undefined && this.entries.has(to))
        throw new Refusal(`${SERVICE_USER_DB} already has an entry for ${quote(to)}`);
      if (to !== undefined) this.entries.set(to, Object.assign(entry, { entry: to }));
      else if (entry.stored) this.deleted.add(entry.stored.entry);
      const action = to === undefined ? 'unregister' : 'rename';
      this.changes.push({ action, key: from, ...IN_FILE, to: null, newKey: to });
    }
  }

  get bytes(): Buffer | undefined {
    if (this.exact) return this.exact.bytes;
    const text = new ConfigText(this.stored.bytes, decodeFile);
    for (const name of this.deleted) text.removeSection('user', name);
    for (const { entry, stored } of this.entries.values())
      if (stored && entry !== stored.entry) text.renameSection('user', stored.entry, entry);
    let { bytes } = text;
    for (const { entry, body } of this.entries.values())
      if (body !== undefined) bytes = appendEntry(bytes, entry, body);
    bytes = withOwners(bytes, this.entries);
    if (subtract(this.names, new ServiceUsers(bytes).names, String).length === 0) return bytes;
    throw new Refusal(
      `a new entry cannot be added safely, because ${SERVICE_USER_DB} ends in an unfinished line or is not UTF-8`,
    );
  }
}
