import { LRUCache } from 'lru-cache';
import { append } from '../../base/collections.js';
import { formatBytes, LIMITS } from '../../base/limits.js';
import { awaitedLater, displayPath, formatNumber, LimitExceeded, quote } from '../../base/messages.js';
import { idPrefixText, type NoteEntry } from '../../gerrit/note.js';
import { type Child, type Directory, listDirectory, rootDirectory } from '../../gerrit/notes-layout.js';
import { RegularDirectory } from '../../gerrit/regular-directory.js';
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

  /** Returns the entries with these note ID prefixes. Only the trees on the way to them are read. */
  async findEntries(tree: string, idPrefixes: Iterable<number>): Promise<NoteEntry[]> {
    const wanted = new Set(idPrefixes);
    const guard = new RepeatGuard();
    const found: NoteEntry[] = [];
    const pending: [Directory, string[]][] =
      wanted.size > 0 ? [[rootDirectory(tree), [...wanted].map(idPrefixText)]] : [];
    while (pending.length > 0) {
      const batch = pending.splice(-DIRECTORIES_AT_ONCE);
      const contents = await this.load(batch.map(([directory]) => directory));
      for (const [directory, prefixes] of batch) {
        const content = contents.get(directory.oid) as Buffer;
        const digitsUsed = directory.prefix.length;
        // Once the path has used all the digits of a prefix, every subdirectory has to be searched.
        const prefixesByName = new Map<string, string[]>();
        for (const prefix of prefixes) append(prefixesByName, prefix.slice(digitsUsed, digitsUsed + 2), prefix);
        const regular = prefixesByName.has('') ? undefined : RegularDirectory.of(directory, content);
        const children = regular?.select(prefixesByName.keys()) ?? listDirectory(directory, content);
        guard.count(directory, children.length);
        for (const child of children) {
          if (child.kind === 'file') {
            if (wanted.has(child.idPrefix)) found.push(child);
            continue;
          }
          const childPrefixes =
            child.canHoldNotes && !prefixesByName.has('')
              ? prefixesByName.get(child.prefix.slice(digitsUsed))
              : prefixes;
          if (childPrefixes) pending.push([child, childPrefixes]);
        }
      }
    }
    return found;
  }
}

const DIRECTORIES_AT_ONCE = 128;
/** V8's young-generation collector frees small batches, and they stay in the CPU cache. Both speed up a scan. */
const ENTRIES_AT_ONCE = 300;

export interface Difference {
  removed: NoteEntry[];
  added: NoteEntry[];
}

type DirectoryPair = [before: Directory | undefined, after: Directory | undefined];

/**
 * Limits repeated subtrees. A few trees that refer to each other many times can expand to billions of entries. Real
 * trees of notes never repeat a subtree.
 */
class RepeatGuard {
  private readonly seen = new Set<string>();
  private repeated = 0;

  count(directory: Directory | undefined, entries: number): void {
    if (!directory) return;
    if (this.seen.has(directory.oid)) this.repeated += entries;
    this.seen.add(directory.oid);
    if (this.repeated <= LIMITS.repeatedEntries) return;
    const limit = formatNumber(LIMITS.repeatedEntries);
    throw new LimitExceeded(`repeated subtrees lead to more than ${limit} entries, which is the limit`);
  }
}

function isUnchanged(before: Child, after: Child): boolean {
  const hasSameMode = before.kind === 'directory' || (after.kind === 'file' && before.mode === after.mode);
  return before.oid === after.oid && hasSameMode && before.visibility.kind === after.visibility.kind;
}

function childrenThatMayDiffer([before, after]: DirectoryPair, contents: Map<string, Buffer>): [Child[], Child[]] {
  const contentOf = (directory: Directory): Buffer => contents.get(directory.oid) as Buffer;
  const old = before && RegularDirectory.of(before, contentOf(before));
  const now = after && RegularDirectory.of(after, contentOf(after));
  const differences = old && before?.visibility.kind === after?.visibility.kind ? now?.differencesFrom(old) : undefined;
  return (
    differences ?? [
      before ? (old?.list() ?? listDirectory(before, contentOf(before))) : [],
      after ? (now?.list() ?? listDirectory(after, contentOf(after))) : [],
    ]
  );
}

function compareChildren(before: Child[], after: Child[], difference: Difference, pairs: DirectoryPair[]): void {
  const unmatched = new Map(before.map((child) => [child.path, child]));
  for (const child of after) {
    const old = unmatched.size > 0 ? unmatched.get(child.path) : undefined;
    if (old) unmatched.delete(child.path);
    if (old && isUnchanged(old, child)) continue;
    if (old?.kind === 'file') difference.removed.push(old);
    if (child.kind === 'file') difference.added.push(child);
    else pairs.push([old?.kind === 'directory' ? old : undefined, child]);
  }
  for (const old of unmatched.values()) {
    if (old.kind === 'file') difference.removed.push(old);
    else pairs.push([old, undefined]);
  }
}

/**
 * Yields, a batch at a time, the entries that differ between two notes trees. An entry that has become hidden or
 * visible differs too. Against the empty tree, this lists a whole tree.
 */
export async function* diffTrees(loader: TreeLoader, oldTree: string, newTree: string): AsyncGenerator<Difference> {
  const guards = [new RepeatGuard(), new RepeatGuard()] as const;
  const root = (oid: string): Directory | undefined => (oid === EMPTY_TREE ? undefined : rootDirectory(oid));
  const pending: DirectoryPair[] = oldTree === newTree ? [] : [[root(oldTree), root(newTree)]];
  const loadNext = (): { batch: DirectoryPair[]; contents: Promise<Map<string, Buffer>> } | undefined => {
    const batch = pending.splice(-DIRECTORIES_AT_ONCE).reverse();
    const directories = batch.flat().filter((directory) => directory !== undefined);
    return batch.length === 0 ? undefined : { batch, contents: awaitedLater(loader.load(directories)) };
  };

  let difference: Difference = { removed: [], added: [] };
  for (let current = loadNext(); current; ) {
    const contents = await current.contents;
    const upcoming = loadNext();
    const deeper: DirectoryPair[] = [];
    for (const pair of current.batch) {
      const [before, after] = childrenThatMayDiffer(pair, contents);
      guards[0].count(pair[0], before.length);
      guards[1].count(pair[1], after.length);
      compareChildren(before, after, difference, deeper);
      if (difference.removed.length + difference.added.length < ENTRIES_AT_ONCE) continue;
      yield difference;
      difference = { removed: [], added: [] };
    }
    for (const pair of deeper.reverse()) pending.push(pair);
    current = upcoming ?? loadNext();
  }
  yield difference;
}
