import { distinct } from '../collections.js';
import { LimitExceeded, MissingObject } from '../errors.js';
import { LIMITS } from '../limits.js';
import { formatNumber } from '../text.js';
import { type Commit, readCommit } from './commit.js';
import type { ObjectStore } from './objects.js';

/** How far to look past the point where dates say that nothing more can be found, in case a clock was wrong. */
const CLOCK_SKEW_ALLOWANCE = 200;

interface Node {
  commit: Commit;
  isOld: boolean;
  /** Set once the walk has passed it. */
  parents?: Node[];
}

/** Walks back from two tips at once, newest commit first, as `git rev-list old..new` does. */
class RangeWalk {
  private readonly nodes = new Map<string, Node>();
  private readonly queue: Node[] = [];
  private newCount = 0;

  constructor(private readonly store: ObjectStore) {}

  async run(oldTip: Commit, newTip: Commit): Promise<Commit[]> {
    this.enqueue(oldTip, true);
    const tip = this.nodes.get(newTip.oid) ?? this.enqueue(newTip, false);
    while (this.queue.some((node) => !node.isOld)) {
      await this.step(() => true);
      if (this.newCount > LIMITS.commitsInPush) await this.refuseUnlessDatesMisled();
    }

    // A descendant of the old tip is surely new. Any other commit may yet turn up in the old history.
    const descendants = new Set([oldTip.oid]);
    let earliestDoubt = Number.POSITIVE_INFINITY;
    for (const commit of parentsFirst(tip)) {
      if (commit.parents.some((parent) => descendants.has(parent))) descendants.add(commit.oid);
      else earliestDoubt = Math.min(earliestDoubt, commit.time);
    }
    let allowance = Number.isFinite(earliestDoubt) ? CLOCK_SKEW_ALLOWANCE : 0;
    while (this.newCount > 0 && this.queue.length > 0) {
      if (!this.queue.some((node) => node.commit.time >= earliestDoubt) && allowance-- <= 0) break;
      await this.step(() => true);
    }
    return parentsFirst(tip);
  }

  private async refuseUnlessDatesMisled(): Promise<void> {
    for (let steps = 0; steps < LIMITS.commitsInPush && this.newCount > LIMITS.commitsInPush; steps++) {
      await this.step((node) => node.isOld);
    }
    if (this.newCount <= LIMITS.commitsInPush) return;
    throw new LimitExceeded(
      `the update has more than ${formatNumber(LIMITS.commitsInPush)} commits, which is the limit. ` +
        'Push it in parts, or have only the tip judged: git config idguard.commits tip',
    );
  }

  private enqueue(commit: Commit, isOld: boolean): Node {
    const node = { commit, isOld };
    this.nodes.set(commit.oid, node);
    this.queue.push(node);
    if (!isOld) this.newCount++;
    return node;
  }

  /** Passes the newest eligible commit in the queue; among equals, the one that has waited longest. */
  private async step(isEligible: (node: Node) => boolean): Promise<void> {
    let node: Node | undefined;
    for (const each of this.queue) {
      if (isEligible(each) && (!node || each.commit.time > node.commit.time)) node = each;
    }
    if (!node) return;
    this.queue.splice(this.queue.indexOf(node), 1);
    node.parents = [];
    for (const oid of node.commit.parents) {
      const parent = this.nodes.get(oid) ?? (await this.load(oid, node.isOld));
      if (parent) node.parents.push(parent);
    }
    if (node.isOld) this.markOld(node.parents);
  }

  private async load(oid: string, isOld: boolean): Promise<Node | undefined> {
    try {
      return this.enqueue(await readCommit(this.store, oid), isOld);
    } catch (error) {
      // In a shallow clone the old history stops short, and is not needed.
      if (isOld && error instanceof MissingObject) return undefined;
      throw error;
    }
  }

  private markOld(nodes: Node[]): void {
    const pending = [...nodes];
    for (let node = pending.pop(); node; node = pending.pop()) {
      if (node.isOld) continue;
      node.isOld = true;
      this.newCount--;
      pending.push(...(node.parents ?? []));
    }
  }
}

function parentsFirst(tip: Node): Commit[] {
  const ordered: Commit[] = [];
  const entered = new Set([tip]);
  const path = tip.isOld ? [] : [tip];
  for (let node = path.at(-1); node; node = path.at(-1)) {
    const parent = node.parents?.find((each) => !each.isOld && !entered.has(each));
    if (parent) {
      entered.add(parent);
      path.push(parent);
    } else {
      ordered.push(node.commit);
      path.pop();
    }
  }
  return ordered;
}

/** The commits of `old..new`, each after its parents. */
export function commitsBetween(store: ObjectStore, oldTip: Commit, newTip: Commit): Promise<Commit[]> {
  return new RangeWalk(store).run(oldTip, newTip);
}

export async function isAncestor(store: ObjectStore, ancestor: Commit, descendant: Commit): Promise<boolean> {
  try {
    return (await commitsBetween(store, descendant, ancestor)).length === 0;
  } catch (error) {
    if (error instanceof LimitExceeded || error instanceof MissingObject) return false;
    throw error;
  }
}

/** The parents of these commits that are not among them. */
export function boundaryOf(commits: Commit[]): string[] {
  const inside = new Set(commits.map(({ oid }) => oid));
  return distinct(commits.flatMap(({ parents }) => parents)).filter((oid) => !inside.has(oid));
}
