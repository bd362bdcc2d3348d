import { compact } from 'es-toolkit';
import { LIMITS } from '../base/limits.js';
import { isUsername, nameIn, type ReadableNote, type Unreadable } from '../gerrit/note.js';
import type { ServiceUserOwners } from '../gerrit/service-user-db.js';
import { parseServiceUserDb, SERVICE_USER_DB, type ServiceUserDb } from '../gerrit/service-user-db.js';
import { notRegularFile, tooLarge } from '../gerrit/unreadable.js';
import { blobsUpTo, type ObjectStore, readObject } from '../git/objects.js';
import { describeNonFileType, readTree, type TreeEntry } from '../git/tree.js';

export async function findServiceUserDb(store: ObjectStore, tree: string): Promise<TreeEntry | undefined> {
  return (await readTree(store, tree)).find(({ name }) => name === SERVICE_USER_DB);
}

export async function readServiceUserBytes(
  store: ObjectStore,
  entry: TreeEntry | undefined,
): Promise<Buffer | Unreadable> {
  if (!entry) return Buffer.alloc(0);
  const irregular = describeNonFileType(entry);
  if (irregular) return notRegularFile(irregular);
  const { type, size, content } = await readObject(store, entry.oid, blobsUpTo(LIMITS.serviceUserDbBytes));
  if (type !== 'blob') return notRegularFile(`a ${type}`);
  return content ?? tooLarge(size, LIMITS.serviceUserDbBytes, `its blob ${entry.oid}`);
}

export async function readServiceUserDb(store: ObjectStore, entry: TreeEntry | undefined): Promise<ServiceUserDb> {
  const bytes = await readServiceUserBytes(store, entry);
  return Buffer.isBuffer(bytes) ? parseServiceUserDb(bytes) : bytes;
}

/** The entries of a site's serviceuser.db. */
export interface ServiceUsers {
  entries: ServiceUserOwners[];
  /** The plugin finds the entry of an account with these notes by the exact spelling of its username. */
  of(notes: ReadableNote[]): ServiceUserOwners | undefined;
}

export function serviceUsersAmong(entries: ServiceUserOwners[]): ServiceUsers {
  const byName = new Map(entries.map((owners) => [owners.entry, owners]));
  return { entries, of: (notes) => compact(notes.filter(isUsername).map((note) => byName.get(nameIn(note))))[0] };
}

export const serviceUserDbIn = async (store: ObjectStore, tree: string): Promise<ServiceUserDb> =>
  readServiceUserDb(store, await findServiceUserDb(store, tree));
