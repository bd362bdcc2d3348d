import { formatBytes, LIMITS } from '../base/limits.js';
import { CannotRun, LimitExceeded, MissingObject } from '../base/messages.js';

export type ObjectType = 'blob' | 'tree' | 'commit' | 'tag';

export interface GitObject {
  type: ObjectType;
  size: number;
  /** Absent when the object is larger than the reader asked for. */
  content: Buffer | undefined;
}

export type ObjectVisitor = (object: GitObject, index: number) => void;

/** What a reader expects. Larger objects come without their content. */
export interface ObjectLimit {
  type: ObjectType;
  maxBytes: number;
}

export const blobsUpTo = (maxBytes: number): ObjectLimit => ({ type: 'blob', maxBytes });
export const NOTE_BLOBS = blobsUpTo(LIMITS.noteBytes);
export const TREES: ObjectLimit = { type: 'tree', maxBytes: LIMITS.treeBytes };
export const COMMITS: ObjectLimit = { type: 'commit', maxBytes: LIMITS.commitBytes };

export interface ObjectStore {
  /**
   * Visits each object once, in any order. Rejects if the visitor throws, or if an object is missing and `onMissing` is
   * not given.
   */
  read(
    oids: readonly string[],
    wanted: ObjectLimit,
    visit: ObjectVisitor,
    onMissing?: (index: number) => void,
  ): Promise<void>;
}

export const ZERO_OID = '0'.repeat(40);

export const isOid = (text: string): boolean => /^[0-9a-f]{40}$/.test(text);

/** Returns what `take` makes of each object, in the order of `oids`. */
export async function readEach<T>(
  store: ObjectStore,
  oids: readonly string[],
  wanted: ObjectLimit,
  take: (object: GitObject, oid: string) => T,
): Promise<T[]> {
  const results = new Array<T>(oids.length);
  await store.read(oids, wanted, (object, index) => {
    results[index] = take(object, oids[index] as string);
  });
  return results;
}

export const readObject = async (store: ObjectStore, oid: string, wanted: ObjectLimit): Promise<GitObject> =>
  (await readEach(store, [oid], wanted, (object) => object))[0] as GitObject;

/** For `catch`: turns the error for a missing object into undefined. */
export function ignoreMissing(error: unknown): undefined {
  if (!(error instanceof MissingObject)) throw error;
}

export function contentOf(object: GitObject, oid: string, { type, maxBytes }: ObjectLimit): Buffer {
  if (object.type !== type) throw new CannotRun(`object ${oid} is a ${object.type}, where a ${type} is expected`);
  if (object.content) return object.content;
  throw new LimitExceeded(`${type} ${oid} has ${formatBytes(object.size)}; the limit is ${formatBytes(maxBytes)}`);
}
