import { Findings } from '../../check/findings.js';
import { judgeServiceUsers } from '../../check/service-users.js';
import { type CheckStep, singleStep, type UpdateSteps } from '../../check/steps.js';
import type { ServiceUsersBranch } from '../load/branch.js';
import type { BranchRules } from './branch-rules.js';

/** `usersTree` is the notes tree that the same edit leaves, if it edits notes. */
export function serviceUsersRules(
  { site, tip, objects, users }: ServiceUsersBranch,
  step: CheckStep,
  usersTree: string | undefined,
): BranchRules {
  async function verdictOn(update: UpdateSteps): Promise<Findings> {
    const findings = new Findings(site);
    await judgeServiceUsers(findings, site, update, { store: objects, users, usersTree });
    return findings;
  }
  return {
    verdict: () => verdictOn(singleStep(tip.commit.tree, step)),
    verdictOn,
    faultsLeft: async () => [],
    errorsLeft: async () => [],
    // Gerrit's own check does not look at this file.
    gerritFaultsIn: async () => 0,
    hidesNotes: async () => false,
  };
}
