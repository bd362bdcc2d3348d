// The public shapes: what `--format json` prints and the API returns. `Text` is a string there.

import type { BaselineSummary } from '../check/baseline.js';
import type { Checked, Skipped } from '../check/checked.js';
import type { Mode } from '../gerrit/mode.js';
import type { Severity } from '../rules/rule.js';
import type { RuleName } from '../rules/table.js';

export interface Finding<Text = string> {
  /** The same for one problem in every commit and release. It changes when an account joins or leaves the problem. */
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
  /** For an old clash, a line on each account. */
  evidence?: string[];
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
  /** Findings by rule, the unlisted ones included. */
  counts: Partial<Record<RuleName, number>>;
  /** Errors first. */
  findings: Finding<Text>[];
  /** How many findings are counted but not listed. */
  omitted: number;
  /** Only with a baseline. The other fields then leave out the problems that it has. */
  baseline?: BaselineSummary;
  notices: Text[];
}
