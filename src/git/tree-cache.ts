import { type GitObject, type ObjectStore, type ObjectVisitor, readWithOverlay } from './objects.js';

/** Enough for the trees of 300,000 accounts. */
const MAX_CACHE_BYTES = 80 * 2 ** 20;

/**
 * Caches the trees that are read, because an edit of a whole site scans, searches and rewrites the same trees. If they
 * do not all fit, the cache is emptied and no longer used.
 */
export function withTreeCache(store: ObjectStore): ObjectStore {
  const trees = new Map<string, GitObject>();
  let bytes = 0;
  return {
    async read(oids, wanted, visit, onMissing) {
      if (wanted.type !== 'tree') return store.read(oids, wanted, visit, onMissing);
      const keepAndVisit: ObjectVisitor = (object, index) => {
        if (bytes < MAX_CACHE_BYTES && !trees.has(oids[index] as string)) {
          trees.set(oids[index] as string, object);
          bytes += object.size;
          if (bytes >= MAX_CACHE_BYTES) trees.clear();
        }
        visit(object, index);
      };
      return readWithOverlay(store, (oid) => trees.get(oid))(oids, wanted, keepAndVisit, onMissing);
    },
  };
}
