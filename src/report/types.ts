// The public types, which `--format json` prints and the API returns. In both, `Text` is a string.

import type { BaselineSummary, Checked, Skipped } from '../check/checked.js';
import type { Mode } from '../gerrit/key.js';
import type { RuleName, Severity } from '../rules/names.js';

export interface Finding<Text = string> {
  /** Identifies the problem across commits and releases. The ID changes when an account joins or leaves the problem. */
  id: string;
  rule: RuleName;
  severity: Severity;
  ref: string;
  /** Null when the ref is being deleted, and for an edit that was not committed. */
  commit: string | null;
  path: string | null;
  keys: string[];
  accounts: number[];
  message: string;
  fix: Text;
  /** The commands that `fix` ends in, if any. */
  commands?: string[];
  /** For a duplicate that already existed, one line that describes each account, for at most 20 accounts. */
  evidence?: string[];
  /** For a file or directory that hides external IDs, their number. */
  hidden?: number;
}

export interface Report<Text = string> {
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
  /** The number of findings for each rule, including those that are not listed. */
  counts: Partial<Record<RuleName, number>>;
  /** Errors first. */
  findings: Finding<Text>[];
  /** How many findings are counted but not listed. */
  omitted: number;
  /** Only set with a baseline. The other fields then leave out the problems that are in the baseline. */
  baseline?: BaselineSummary;
  notices: Text[];
}
