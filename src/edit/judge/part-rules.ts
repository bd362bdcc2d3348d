import type { Findings, FoundFault } from '../../check/findings.js';
import type { UpdateComparisons } from '../../check/steps.js';
import type { Fault } from '../../rules/faults.js';

/** The questions that are asked of each part of an edit. */
export interface PartRules {
  /** The hook's verdict on the edit. */
  verdict(): Promise<Findings>;
  /** The hook's verdict on any update of the branch. */
  verdictOn(update: UpdateComparisons): Promise<Findings>;
  /** The old faults that the result still has. Empty unless this is a repair, or a plan that migrates. */
  faultsLeft(): Promise<Fault[]>;
  /** The errors that a repair leaves. */
  errorsLeft(): Promise<FoundFault[]>;
  /** How many faults of a tree make Gerrit's own check refuse a push. Undefined if the tree is too large to look. */
  gerritFaultsIn(tree: string): Promise<number | undefined>;
  hidesNotes(): Promise<boolean>;
}
