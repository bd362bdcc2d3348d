import type { RuleName } from '../rules/names.js';

export interface Checked {
  ref: string;
  commit: string | null;
  /** Where the commit was found, such as HEAD or FETCH_HEAD. */
  source: string;
  /** The old tip, if only the changes after it were checked. */
  since: string | null;
}

export interface RefUpdate {
  ref: string;
  /** Forty zeros when the ref is being created. */
  oldOid: string;
  /** Forty zeros when the ref is being deleted. */
  newOid: string;
}

export interface BaselineSummary {
  path: string;
  /** The number of errors and warnings that are left out, because the baseline has them. */
  known: number;
  /** The number of problems in the baseline that were looked for and no longer exist. */
  resolved: number;
}

export interface Skipped {
  rule: RuleName;
  reason: string;
}
