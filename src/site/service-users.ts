import { LIMITS } from '../base/limits.js';
import { SERVICE_USER_DB, ServiceUsers } from '../gerrit/service-user-db.js';
import { notRegularFile, tooLarge } from '../gerrit/unreadable.js';
import { blobsUpTo, type ObjectStore, readObject } from '../git/objects.js';
import { describeNonFileType, readTree, type TreeEntry } from '../git/tree.js';

export async function findServiceUserDb(store: ObjectStore, tree: string): Promise<TreeEntry | undefined> {
  return (await readTree(store, tree)).find(({ name }) => name === SERVICE_USER_DB);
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
