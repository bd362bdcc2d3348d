import { groupBy, subtract } from '../base/collections.js';
import { boundaryOf, type Commit, commitsBetween, readCommits } from '../git/commit.js';
import { accountsInFault, type Fault, identityOf, pathOf } from '../rules/table.js';
import type { Site } from '../site/site.js';

/** A tree to check. A fault in it is new if neither its `bases` nor the old tip have that fault. */
export interface CheckStep {
  /** Null for an edit that is not committed yet. */
  commit: string | null;
  tree: string;
  bases: string[];
}

/** The trees to compare in order to check one update of a ref. */
export interface UpdateSteps {
  /** The tree that the ref has now, if it exists. */
  oldTree: string | undefined;
  /** Compares each commit with its parents, parents first. Undefined if the commits are not checked one by one. */
  commits: CheckStep[] | undefined;
  /** Compares the new tip with the old tip. */
  whole: CheckStep;
  /** The trees that the new commits start from. */
  startTrees: string[];
}

export const singleStep = (oldTree: string | undefined, step: CheckStep): UpdateSteps => ({
  oldTree,
  commits: [step],
  whole: step,
  startTrees: step.bases,
});

export async function stepsBetween(site: Site, oldTip: Commit, newTip: Commit): Promise<UpdateSteps> {
  const { repository, settings } = site;
  const oldTree = oldTip.tree;
  const whole = { commit: newTip.oid, tree: newTip.tree, bases: [oldTree] };
  if (newTip.parents.join() === oldTip.oid) return singleStep(oldTree, whole);
  if (settings.commits.value === 'tip') return { oldTree, commits: undefined, whole, startTrees: [] };

  const range = await commitsBetween(repository, oldTip, newTip);
  const starts = range.length > 0 ? await readCommits(repository.objects, boundaryOf(range)) : [newTip];
  const trees = new Map([...starts, ...range].map(({ oid, tree }) => [oid, tree]));
  const commits = range.map(({ oid, tree, parents }) => ({
    commit: oid,
    tree,
    bases: parents.map((parent) => trees.get(parent) as string),
  }));
  return { oldTree, commits, whole, startTrees: starts.map(({ tree }) => tree) };
}

/** True if the commits form one line from the old tip to the new one, so that checking each covers the update. */
export function isLinearUpdate({ commits, whole }: UpdateSteps): boolean {
  if (!commits?.at(-1) || commits.at(-1)?.tree !== whole.tree) return false;
  return (
    commits[0] === whole ||
    commits.every(({ bases }, index) => bases.join() === (commits[index - 1]?.tree ?? whole.bases[0]))
  );
}

/**
 * Checks each listed commit. Unless they form one line from the old tip to the new, this then checks the whole update
 * for faults that were not reported yet. Yields the faults of each step with its commit.
 */
export async function* judgeSteps(
  update: UpdateSteps,
  faultsOfStep: (step: CheckStep) => Promise<Fault[]>,
): AsyncGenerator<[Fault[], commit: string | null]> {
  const reported = new Set<string>();
  for (const step of update.commits ?? []) {
    const faults = await faultsOfStep(step);
    for (const fault of faults) reported.add(identityOf(fault));
    yield [faults, step.commit];
  }
  if (isLinearUpdate(update)) return;
  const faults = await faultsOfStep(update.whole);
  yield [faults.filter((fault) => !reported.has(identityOf(fault))), update.whole.commit];
}

const keyOf = (fault: Fault): string | undefined => fault.notes[0]?.content.key;

/**
 * What an old fault must share with a new one, besides its identity, to count as the same fault. The criteria are tried
 * in this order. A bad value may move with its note to another key or to another account, but not to both.
 */
const MATCH_CRITERIA: ((fault: Fault) => string)[] = [
  (fault) => `at ${pathOf(fault)} ${keyOf(fault)}`,
  (fault) => (fault.followsNote ? `key ${keyOf(fault)}` : 'anywhere'),
  (fault) => (fault.followsNote ? `account ${accountsInFault(fault)[0]}` : 'anywhere'),
];

const hasNoNewParty = (fault: Fault, old: Fault): boolean =>
  subtract(fault.parties ?? [], old.parties ?? [], String).length === 0;

/** Returns the faults that `after` adds to `before`. Each old fault is matched with at most one fault in `after`. */
export function newFaults(after: Fault[], before: Fault[]): Fault[] {
  if (after.length === 0 || before.length === 0) return after;
  const unused = new Set(before);
  let unmatched = after;
  for (const criterion of MATCH_CRITERIA) {
    const matchOf = (fault: Fault): string => `${identityOf(fault)}\n${criterion(fault)}`;
    const oldByMatch = groupBy(unused, matchOf);
    unmatched = unmatched.filter((fault) => {
      const candidates = oldByMatch.get(matchOf(fault)) ?? [];
      const old = candidates.at(-1);
      if (!old || !hasNoNewParty(fault, old)) return true;
      candidates.pop();
      unused.delete(old);
      return false;
    });
  }
  return unmatched;
}
