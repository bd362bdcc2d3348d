import { compact, once } from 'es-toolkit';
import { LIMITS } from '../base/limits.js';
import { lowerCase } from '../gerrit/key.js';
import { isUsername, nameIn, type ReadableNote, type Unreadable } from '../gerrit/note.js';
import {
  parseServiceUserDb,
  SERVICE_USER_DB,
  type ServiceUserDb,
  type ServiceUserOwners,
  serviceUserNames,
} from '../gerrit/service-user-db.js';
import { notRegularFile, tooLarge } from '../gerrit/unreadable.js';
import { blobsUpTo, type ObjectStore, readObject } from '../git/objects.js';
import { describeNonFileType, readTree, type TreeEntry } from '../git/tree.js';
import type { Unavailable } from './site.js';

export async function findServiceUserDb(store: ObjectStore, tree: string): Promise<TreeEntry | undefined> {
  return (await readTree(store, tree)).find(({ name }) => name === SERVICE_USER_DB);
}

/** A serviceuser.db. It has no entries if it cannot be read. */
export class ServiceUsers {
  readonly bytes: Buffer;
  readonly db: ServiceUserDb;
  readonly whyUnread: string | undefined;
  readonly entries: ServiceUserOwners[];
  readonly names: string[];
  private readonly byName = once(() => new Map(this.entries.map((owners) => [owners.entry, owners])));
  private readonly lowerCaseNames = once(() => new Set(this.names.map(lowerCase)));

  constructor(stored: Buffer | Unreadable | Unavailable = Buffer.alloc(0)) {
    this.bytes = Buffer.isBuffer(stored) ? stored : Buffer.alloc(0);
    this.db = 'problem' in stored ? stored : parseServiceUserDb(this.bytes);
    if ('problem' in this.db) this.whyUnread = `${SERVICE_USER_DB} cannot be read: ${this.db.reason}`;
    if ('unavailable' in stored) this.whyUnread = stored.unavailable;
    this.entries = 'problem' in this.db ? [] : this.db.owners;
    this.names = serviceUserNames(this.db);
  }

  has(name: string): boolean {
    return this.byName().has(name);
  }

  hasInAnyCase(name: string): boolean {
    return this.lowerCaseNames().has(lowerCase(name));
  }

  /** The plugin finds the entry of an account with these notes by the exact spelling of its username. */
  of(notes: ReadableNote[]): ServiceUserOwners | undefined {
    return compact(notes.filter(isUsername).map((note) => this.byName().get(nameIn(note))))[0];
  }
}

export async function readServiceUserDb(store: ObjectStore, entry: TreeEntry | undefined): Promise<ServiceUsers> {
  if (!entry) return new ServiceUsers();
  const irregular = describeNonFileType(entry);
  if (irregular) return new ServiceUsers(notRegularFile(irregular));
  const { type, size, content } = await readObject(store, entry.oid, blobsUpTo(LIMITS.serviceUserDbBytes));
  if (type !== 'blob') return new ServiceUsers(notRegularFile(`a ${type}`));
  return new ServiceUsers(content ?? tooLarge(size, LIMITS.serviceUserDbBytes, `its blob ${entry.oid}`));
}

export const serviceUsersIn = async (store: ObjectStore, tree: string): Promise<ServiceUsers> =>
  readServiceUserDb(store, await findServiceUserDb(store, tree));
