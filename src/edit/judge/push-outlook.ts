import { singleStep, stepsBetween } from '../../check/steps.js';
import { readCommit } from '../../git/commit.js';
import { publishedBase } from '../../site/published.js';
import type { BranchUpdate } from '../act/branch-update.js';
import type { PushOutlook } from '../outcome.js';
import type { BranchRules } from './branch-rules.js';

/** Predicts whether a push of the new commit will be accepted, including earlier commits that the server lacks. */
export async function pushOutlook(
  { branch, step }: BranchUpdate,
  rules: BranchRules,
  isAmended: boolean,
): Promise<PushOutlook> {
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
