import type { Findings } from '../../check/findings.js';
import { singleStep, stepsBetween } from '../../check/steps.js';
import { readCommit } from '../../git/commit.js';
import { publishedBase } from '../../site/published.js';
import type { BranchUpdate } from './updates.js';

/** The predicted result of pushing an edit, together with any earlier commits that the server does not have. */
export interface PushOutlook {
  /** The hook's findings, if it would reject the push. */
  rejection?: Findings;
  /** Set if the push is only accepted once its commits are squashed into one. */
  squash?: { base: string; tree: string };
  /** The number of faults for which Gerrit's own check rejects any push. Undefined if the tree is too large to check. */
  gerritFaults?: number;
}

export async function pushOutlook({ branch, step, ...rules }: BranchUpdate, isAmended: boolean): Promise<PushOutlook> {
  const { site, tip } = branch;
  const { tree } = step;
  const gerritFaults = await rules.gerritFaultsIn(tree);
  const parentOid = isAmended ? tip.commit.parents[0] : tip.commit.oid;
  if (!parentOid) return { gerritFaults };
  const parent = await readCommit(site.repository.objects, parentOid);
  const base = (await publishedBase(site, tip)) ?? parent;
  // An undo has a second base, which permits the faults that it restores. The hook lacks that base, so check again.
  if (base.oid === tip.commit.oid && step.bases.length === 1) return { gerritFaults };

  const whole = { commit: null, tree, bases: [base.tree] };
  const findingsIfSquashed = await rules.verdictOn(singleStep(base.tree, whole));
  const rejected = { gerritFaults, rejection: findingsIfSquashed };
  const squashed = { gerritFaults, squash: { base: base.oid, tree } };
  if (base.oid === parent.oid) return findingsIfSquashed.isOk ? { gerritFaults } : rejected;

  const earlier = await stepsBetween(site, base, parent);
  const commits = earlier.commits && [...earlier.commits, { commit: null, tree, bases: [parent.tree] }];
  const findingsIfUnsquashed = await rules.verdictOn({ ...earlier, commits, whole });
  if (!findingsIfUnsquashed.isOk) return findingsIfSquashed.isOk ? squashed : rejected;
  const gerritRefusesOnlyParent =
    findingsIfSquashed.isOk && gerritFaults === 0 && (await rules.gerritFaultsIn(parent.tree));
  return gerritRefusesOnlyParent ? squashed : { gerritFaults };
}
