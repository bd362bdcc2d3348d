import { boundaryOf, type Commit, commitsBetween, readCommits } from '../git/commit.js';
import { type Fault, identityOf } from '../rules/table.js';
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
 * for faults that were not reported yet.
 */
export async function judgeSteps(
  update: UpdateSteps,
  faultsOfStep: (step: CheckStep) => Promise<Fault[]>,
  report: (step: CheckStep, faults: Fault[]) => void,
): Promise<void> {
  const reported = new Set<string>();
  for (const step of update.commits ?? []) {
    const faults = await faultsOfStep(step);
    for (const fault of faults) reported.add(identityOf(fault));
    report(step, faults);
  }
  if (isLinearUpdate(update)) return;
  const remaining = (await faultsOfStep(update.whole)).filter((fault) => !reported.has(identityOf(fault)));
  report(update.whole, remaining);
}
