// The public shapes: what `--format json` prints and the API returns.
import type { Mode } from '../gerrit/mode.js';
import type { RuleName, Severity } from '../rules/table.js';

export interface Finding {
  rule: RuleName;
  severity: Severity;
  ref: string;
  /** Null when the ref is being deleted, and for an edit that was not committed. */
  commit: string | null;
  path: string | null;
  keys: string[];
  accounts: number[];
  message: string;
  fix: string;
}

export interface Checked {
  ref: string;
  commit: string | null;
  /** Where the commit was found, such as HEAD or FETCH_HEAD. */
  source: string;
  /** The old tip, if only what came after it was judged. */
  since: string | null;
}

export interface Skipped {
  rule: RuleName;
  reason: string;
}

export interface Report {
  version: 1;
  /** True when there are no errors. There may be warnings. */
  ok: boolean;
  mode: Mode;
  /** `flag`, `git config`, `default`, or the path of a gerrit.config. */
  modeSource: string;
  checked: Checked[];
  skipped: Skipped[];
  errors: number;
  warnings: number;
  /** Errors first. */
  findings: Finding[];
  /** How many findings are counted but not listed. */
  omitted: number;
  notices: string[];
}

export interface RefUpdate {
  ref: string;
  /** Forty zeros when the ref is being created. */
  oldOid: string;
  /** Forty zeros when the ref is being deleted. */
  newOid: string;
}
