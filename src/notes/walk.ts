import { append } from '../collections.js';
import { LimitExceeded } from '../errors.js';
import { EMPTY_TREE } from '../git/tree.js';
import { LIMITS } from '../limits.js';
import { formatNumber } from '../text.js';
import { type Child, type Directory, listDirectory, locatorText, type NoteEntry, rootDirectory } from './directory.js';
import { FanOut } from './fan-out.js';
import type { TreeLoader } from './tree-loader.js';

const DIRECTORIES_AT_ONCE = 512;

export interface Difference {
  removed: NoteEntry[];
  added: NoteEntry[];
}

type Pair = [before: Directory | undefined, after: Directory | undefined];

/** A few objects that name each other many times over can spell billions of entries. Real trees never repeat. */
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
  return before.oid === after.oid && hasSameMode && before.standing.kind === after.standing.kind;
}

function compareChildren(before: Child[], after: Child[], difference: Difference, pairs: Pair[]): void {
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
  const pending: Pair[] = oldTree === newTree ? [] : [[root(oldTree), root(newTree)]];
  while (pending.length > 0) {
    const batch = pending.splice(-DIRECTORIES_AT_ONCE).reverse();
    const contents = await loader.load(batch.flat().filter((directory) => directory !== undefined));
    const contentOf = (directory: Directory): Buffer => contents.get(directory.oid) as Buffer;
    const childrenOf = (directory: Directory | undefined, side: 0 | 1): Child[] => {
      const children = directory ? listDirectory(directory, contentOf(directory)) : [];
      guards[side].count(directory, children.length);
      return children;
    };

    const difference: Difference = { removed: [], added: [] };
    const deeper: Pair[] = [];
    for (const [before, after] of batch) {
      const isComparable = before && after && before.standing.kind === after.standing.kind;
      const oldFanOut = isComparable && FanOut.of(before, contentOf(before));
      const pairs = oldFanOut && after && FanOut.of(after, contentOf(after))?.differencesFrom(oldFanOut);
      if (pairs) {
        guards[0].count(before, pairs.length);
        guards[1].count(after, pairs.length);
        deeper.push(...pairs);
      } else compareChildren(childrenOf(before, 0), childrenOf(after, 1), difference, deeper);
    }
    for (const pair of deeper.reverse()) pending.push(pair);
    if (difference.removed.length + difference.added.length > 0) yield difference;
  }
}

/** The entries that have these locators. Only the trees on the way to them are read. */
export async function findEntries(loader: TreeLoader, tree: string, locators: Iterable<number>): Promise<NoteEntry[]> {
  const wanted = new Set(locators);
  const guard = new RepeatGuard();
  const found: NoteEntry[] = [];
  const pending: [Directory, string[]][] = wanted.size > 0 ? [[rootDirectory(tree), [...wanted].map(locatorText)]] : [];
  while (pending.length > 0) {
    const batch = pending.splice(-DIRECTORIES_AT_ONCE);
    const contents = await loader.load(batch.map(([directory]) => directory));
    for (const [directory, leads] of batch) {
      const content = contents.get(directory.oid) as Buffer;
      const spent = directory.prefix.length;
      // Below the depth that a locator spells, every subdirectory has to be entered.
      const leadsByName = new Map<string, string[]>();
      for (const lead of leads) append(leadsByName, lead.slice(spent, spent + 2), lead);
      const fanOut = leadsByName.has('') ? undefined : FanOut.of(directory, content);
      const children = fanOut?.select(leadsByName.keys()) ?? listDirectory(directory, content);
      guard.count(directory, children.length);
      for (const child of children) {
        if (child.kind === 'file') {
          if (wanted.has(child.locator)) found.push(child);
          continue;
        }
        const childLeads =
          child.canHoldNotes && !leadsByName.has('') ? leadsByName.get(child.prefix.slice(spent)) : leads;
        if (childLeads) pending.push([child, childLeads]);
      }
    }
  }
  return found;
}
