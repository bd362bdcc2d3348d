import { CannotRun, LimitExceeded } from '../base/errors.js';
import { formatBytes, LIMITS } from '../base/limits.js';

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

export const NOTE_BLOBS: ObjectLimit = { type: 'blob', maxBytes: LIMITS.noteBytes };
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

export async function readObject(store: ObjectStore, oid: string, wanted: ObjectLimit): Promise<GitObject> {
  const found: GitObject[] = [];
  await store.read([oid], wanted, (object) => found.push(object));
  return found[0] as GitObject;
}

export function contentOf(object: GitObject, oid: string, { type, maxBytes }: ObjectLimit): Buffer {
  if (object.type !== type) throw new CannotRun(`object ${oid} is a ${object.type}, where a ${type} is expected`);
  if (object.content) return object.content;
  throw new LimitExceeded(`${type} ${oid} has ${formatBytes(object.size)}; the limit is ${formatBytes(maxBytes)}`);
}

/** Returns a `read` function that tries `findLocal` first, and reads only the other objects from the store. */
export const readWithOverlay =
  (store: ObjectStore, findLocal: (oid: string) => GitObject | undefined): ObjectStore['read'] =>
  (oids, wanted, visit, onMissing) => {
    const storeIndexes: number[] = [];
    for (const [index, oid] of oids.entries()) {
      const object = findLocal(oid);
      if (object) visit(object.size <= wanted.maxBytes ? object : { ...object, content: undefined }, index);
      else storeIndexes.push(index);
    }
    const rest = storeIndexes.map((index) => oids[index] as string);
    const indexOf = (position: number): number => storeIndexes[position] as number;
    return store.read(
      rest,
      wanted,
      (object, position) => visit(object, indexOf(position)),
      onMissing && ((position) => onMissing(indexOf(position))),
    );
  };
