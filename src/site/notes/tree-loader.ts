import { LRUCache } from 'lru-cache';
import { LimitExceeded } from '../../base/errors.js';
import { formatBytes, LIMITS } from '../../base/limits.js';
import { displayPath, quote } from '../../base/text.js';
import type { Directory } from '../../gerrit/directory.js';
import { contentOf, type ObjectStore, TREES } from '../../git/objects.js';
import { EMPTY_TREE } from '../../git/tree.js';

const CACHE_BYTES = 4 * 2 ** 20;
/** Larger batches are not cached. They come from a scan, which never reads a tree twice. */
const MOST_CACHED_AT_ONCE = 32;
const BATCH_BYTES = 4 * LIMITS.treeBytes;

/** Reads tree objects in batches. It caches the latest, because one commit's new trees are the next one's old trees. */
export class TreeLoader {
  private readonly cache = new LRUCache<string, Buffer>({
    maxSize: CACHE_BYTES,
    sizeCalculation: (content) => content.length + 1,
  });

  constructor(private readonly store: ObjectStore) {}

  async load(directories: Directory[]): Promise<Map<string, Buffer>> {
    const contents = new Map<string, Buffer>([[EMPTY_TREE, Buffer.alloc(0)]]);
    const missing = new Set<string>();
    for (const { oid, depth, path } of directories) {
      if (depth > LIMITS.treeDepth) {
        throw new LimitExceeded(`${quote(displayPath(path))} is nested deeper than the limit of ${LIMITS.treeDepth}`);
      }
      const cached = this.cache.get(oid);
      if (cached) contents.set(oid, cached);
      else if (oid !== EMPTY_TREE) missing.add(oid);
    }

    const oids = [...missing];
    let bytes = 0;
    await this.store.read(oids, TREES, (object, index) => {
      const oid = oids[index] as string;
      const content = contentOf(object, oid, TREES);
      bytes += content.length;
      if (bytes > BATCH_BYTES)
        throw new LimitExceeded(`neighbouring git trees add up to more than the limit of ${formatBytes(BATCH_BYTES)}`);
      contents.set(oid, content);
      if (oids.length <= MOST_CACHED_AT_ONCE) this.cache.set(oid, content);
    });
    return contents;
  }
}
