import { subtract } from '../../base/collections.js';
import { quote } from '../../base/text.js';
import { ConfigText } from '../../config/config-text.js';
import { decodeFile } from '../../config/encoding.js';
import { lowerCase } from '../../gerrit/lower-case.js';
import type { ServiceUserOwners } from '../../gerrit/service-user.js';
import {
  appendEntry,
  appendServiceUser,
  parseServiceUserDb,
  SERVICE_USER_DB,
  type ServiceUser,
  serviceUserNames,
  serviceUserOwners,
} from '../../gerrit/service-user-db.js';
import type { Unavailable } from '../../site/site.js';
import type { Change } from '../outcome.js';
import { Refusal } from '../refusal.js';

/** The serviceuser.db of a draft. */
export class ServiceUsersDraft {
  /** The reason why the file cannot be read. Undefined if it can be read. */
  readonly unavailable: string | undefined;
  readonly changes: Change[] = [];
  private readonly storedNames: string[];
  /** Maps the current name of each entry that is kept to its stored name. */
  readonly kept: Map<string, string>;
  private readonly deleted = new Set<string>();
  private readonly added: ServiceUser[] = [];

  /** The entries that an undo puts back, each with its lines. */
  readonly restored = new Map<string, string>();
  /** The entries that get another creator, by their stored names. */
  private readonly newCreators = new Map<string, number>();
  readonly storedOwners: ServiceUserOwners[];
  private exact: { bytes: Buffer | undefined } | undefined;
  readonly stored: Buffer;

  constructor(stored: Buffer | Unavailable) {
    this.stored = Buffer.isBuffer(stored) ? stored : Buffer.alloc(0);
    const db = parseServiceUserDb(this.stored);
    if ('problem' in db) this.unavailable = `${SERVICE_USER_DB} cannot be read: ${db.reason}`;
    if ('unavailable' in stored) this.unavailable = stored.unavailable;
    this.storedNames = serviceUserNames(db);
    this.storedOwners = serviceUserOwners(db);
    this.kept = new Map(this.storedNames.map((name) => [name, name]));
  }

  get names(): string[] {
    return [...this.kept.keys(), ...this.added.map(({ name }) => name), ...this.restored.keys()];
  }

  isDeleted(name: string): boolean {
    return this.deleted.has(name);
  }

  /** Returns the entries that have this name in any case. Throws a refusal if the file cannot be read. */
  spelledLike(name: string): string[] {
    if (this.unavailable) throw new Refusal(this.unavailable);
    return this.names.filter((entry) => lowerCase(entry) === lowerCase(name));
  }

  add(user: ServiceUser, account: number): void {
    this.added.push(user);
    this.changes.push({ action: 'register', key: user.name, account, from: null, to: SERVICE_USER_DB });
  }

  restore(name: string, body: string): void {
    this.restored.set(name, body);
    this.changes.push({ action: 'restore', key: name, account: null, from: null, to: SERVICE_USER_DB });
  }

  /** Gives an entry another creator, unless the entry is deleted. */
  handOver({ entry, creator: old }: ServiceUserOwners, creator: number): void {
    if (old === undefined || old === creator || this.deleted.has(entry)) return;
    this.newCreators.set(entry, creator);
    const file = { from: SERVICE_USER_DB, to: SERVICE_USER_DB };
    this.changes.push({ action: 'hand-over', key: entry, account: old, newAccount: creator, ...file });
  }

  /** Lets an undo restore the file's exact bytes, or delete the file. The result must have the draft's entries. */
  restoreBytes(bytes: Buffer | undefined): void {
    this.exact = { bytes };
  }

  /** Renames all entries at once, so that two can swap names. An entry without a new name is deleted. */
  rename(names: [from: string, to: string | undefined][]): void {
    const moves = names.flatMap(([from, to]) => {
      const stored = this.kept.get(from);
      return stored === undefined ? [] : { from, to, stored };
    });
    for (const { from } of moves) this.kept.delete(from);
    for (const { from, to, stored } of moves) {
      if (to !== undefined && this.kept.has(to))
        throw new Refusal(`${SERVICE_USER_DB} already has an entry for ${quote(to)}`);
      if (to === undefined) this.deleted.add(stored);
      else this.kept.set(to, stored);
      const change = { key: from, account: null, from: SERVICE_USER_DB, to: null };
      this.changes.push(
        to === undefined ? { action: 'unregister', ...change } : { action: 'rename', ...change, newKey: to },
      );
    }
  }

  get bytes(): Buffer | undefined {
    if (this.exact) return this.exact.bytes;
    const text = new ConfigText(this.stored, decodeFile);
    for (const [stored, creator] of this.newCreators) text.set('user', stored, 'creatorId', String(creator));
    const newNames = new Map([...this.kept].map(([name, stored]) => [stored, name]));
    for (const stored of this.storedNames) {
      const name = newNames.get(stored);
      if (name === undefined) text.removeSection('user', stored);
      else if (name !== stored) text.renameSection('user', stored, name);
    }
    let bytes = this.added.reduce(appendServiceUser, text.bytes);
    for (const [name, body] of this.restored) bytes = appendEntry(bytes, name, body);
    if (subtract(this.names, serviceUserNames(parseServiceUserDb(bytes)), String).length === 0) return bytes;
    throw new Refusal(
      `a new entry cannot be added safely, because ${SERVICE_USER_DB} ends in an unfinished line or is not UTF-8`,
    );
  }
}
