import { type Commit, readCommit } from '../git/commit.js';
import { commitsBetween } from '../git/history.js';
import type { ObjectStore } from '../git/objects.js';
import { type Fault, identityOf } from '../rules/fault.js';

/** One comparison: a tree answers for the faults that neither its bases nor the old tip have. */
export interface Step {
  /**
   * `commit`: a commit against its parents. `span`: a new tip against the old one, with the commits between them
   * unseen. `rest`: the same after each of those commits was judged, to catch what merges and rewinds bring.
   */
  kind: 'commit' | 'span' | 'rest';
  /** Null for an edit that is not committed yet. */
  commit: string | null;
  tree: string;
  bases: string[];
}

export async function commitStep(
  store: ObjectStore,
  commit: Commit,
  knownTrees = new Map<string, string>(),
): Promise<Step> {
  const bases: string[] = [];
  for (const parent of commit.parents) bases.push(knownTrees.get(parent) ?? (await readCommit(store, parent)).tree);
  return { kind: 'commit', commit: commit.oid, tree: commit.tree, bases };
}

/** The comparisons that judge a move from one tip to another, parents first. */
export async function stepsOfUpdate(
  store: ObjectStore,
  oldTip: Commit,
  newTip: Commit,
  commits: 'each' | 'tip',
): Promise<Step[]> {
  const tips = { commit: newTip.oid, tree: newTip.tree, bases: [oldTip.tree] };
  if (commits === 'tip') return [{ kind: newTip.parents.join() === oldTip.oid ? 'commit' : 'span', ...tips }];

  const range = await commitsBetween(store, oldTip, newTip);
  const knownTrees = new Map([oldTip, ...range].map(({ oid, tree }) => [oid, tree]));
  const steps: Step[] = [];
  for (const commit of range) steps.push(await commitStep(store, commit, knownTrees));
  const isStraightLine =
    range.length > 0 && range.every((commit, place) => commit.parents.join() === (range[place - 1] ?? oldTip).oid);
  return isStraightLine ? steps : [...steps, { kind: 'rest', ...tips }];
}

/** For the steps of one update. The closing comparison of the two tips reports only what no commit has answered for. */
export function firstReportTest(): (step: Pick<Step, 'kind'>, fault: Fault) => boolean {
  const reported = new Set<string>();
  return (step, fault) => {
    if (step.kind === 'rest') return !reported.has(identityOf(fault));
    reported.add(identityOf(fault));
    return true;
  };
}
