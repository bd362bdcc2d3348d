import { type GitObject, layeredOver, type ObjectStore, type ObjectVisitor } from './objects.js';

/** Enough for the trees of 300,000 accounts. */
const MOST_BYTES = 80 * 2 ** 20;

/** Keeps the trees that are read, if they all fit. An edit of a whole site scans, searches and rewrites the same ones. */
export function keepingTrees(store: ObjectStore): ObjectStore {
  const trees = new Map<string, GitObject>();
  let bytes = 0;
  return {
    async read(oids, wanted, visit, onMissing) {
      if (wanted.type !== 'tree') return store.read(oids, wanted, visit, onMissing);
      const keepAndVisit: ObjectVisitor = (object, index) => {
        if (bytes < MOST_BYTES && !trees.has(oids[index] as string)) {
          trees.set(oids[index] as string, object);
          bytes += object.size;
          if (bytes >= MOST_BYTES) trees.clear();
        }
        visit(object, index);
      };
      return layeredOver(store, (oid) => trees.get(oid))(oids, wanted, keepAndVisit, onMissing);
    },
  };
}
