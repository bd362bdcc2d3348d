import { Findings } from '../../check/findings.js';
import { judgeServiceUsers } from '../../check/service-users.js';
import type { ServiceUsersBranch } from '../load/branch.js';
import type { PartRules } from './part-rules.js';

/** `usersTree` is the notes tree that the same edit leaves, if it edits notes. */
export function serviceUsersRules(
  { site, objects, users }: ServiceUsersBranch,
  usersTree: string | undefined,
): PartRules {
  return {
    async verdictOn(update) {
      const findings = new Findings(site);
      await judgeServiceUsers(findings, site, update, { store: objects, users, usersTree });
      return findings;
    },
    faultsLeft: async () => [],
    errorsLeft: async () => [],
    // Gerrit's own check does not look at this file.
    gerritFaultsIn: async () => 0,
    hidesNotes: async () => false,
  };
}
