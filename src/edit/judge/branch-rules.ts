import type { Findings, FoundFault } from '../../check/findings.js';
import type { UpdateSteps } from '../../check/steps.js';
import type { Fault } from '../../rules/faults.js';

/** The checks of one branch update. The external IDs and serviceuser.db each have an implementation. */
export interface BranchRules {
  /** Returns what the hook would find in the edit. */
  verdict(): Promise<Findings>;
  /** Returns what the hook would find in any update of the branch. */
  verdictOn(update: UpdateSteps): Promise<Findings>;
  /** The old faults that the result still has. Empty unless this is a repair, or a plan that migrates. */
  faultsLeft(): Promise<Fault[]>;
  /** The errors that a repair leaves. */
  errorsLeft(): Promise<FoundFault[]>;
  /** Counts the faults that make Gerrit's own check refuse a push. Returns undefined if the tree is too large. */
  gerritFaultsIn(tree: string): Promise<number | undefined>;
  hidesNotes(): Promise<boolean>;
}
