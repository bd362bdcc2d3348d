import { displayPath } from '../git/tree.js';
import { LIMITS } from '../limits.js';
import type { Checked, Finding, Report } from '../report/types.js';
import type { Fault } from '../rules/fault.js';
import type { RuleName, Severity } from '../rules/table.js';
import type { Settings } from '../settings.js';
import { redact } from '../text.js';

export type FaultSink = (fault: Fault) => void;

/** Gathers a report. It counts every finding but keeps only so many, so that a mass of them cannot fill memory. */
export class Findings {
  readonly checked: Checked[] = [];
  readonly notices = new Set<string>();
  private readonly skipped = new Map<RuleName, string>();
  private readonly kept: Record<Severity, Finding[]> = { error: [], warning: [] };
  private readonly counts: Record<Severity, number> = { error: 0, warning: 0 };

  constructor(
    private readonly settings: Settings,
    private readonly mostListed: number = LIMITS.findingsListed,
  ) {}

  isOn(rule: RuleName): boolean {
    return this.settings.rules[rule].value !== 'off';
  }

  skip(rule: RuleName, reason: string): void {
    if (this.isOn(rule)) this.skipped.set(rule, reason);
  }

  sinkFor(ref: string, commit: string | null): FaultSink {
    return ({ rule, path, keys, accounts, message, fix }) => {
      const severity = this.settings.rules[rule].value;
      if (severity === 'off' || ++this.counts[severity] > this.mostListed) return;
      const shownPath = path === null ? null : redact(displayPath(path));
      this.kept[severity].push({
        rule,
        severity,
        ref,
        commit,
        path: shownPath,
        keys: keys.map(redact),
        accounts,
        message,
        fix,
      });
    };
  }

  toReport(): Report {
    const findings = [...this.kept.error, ...this.kept.warning].slice(0, this.mostListed);
    const { error: errors, warning: warnings } = this.counts;
    return {
      version: 1,
      ok: errors === 0,
      mode: this.settings.mode.value,
      modeSource: this.settings.mode.source,
      checked: this.checked,
      skipped: [...this.skipped].map(([rule, reason]) => ({ rule, reason })),
      errors,
      warnings,
      findings,
      omitted: errors + warnings - findings.length,
      notices: [...this.notices],
    };
  }
}
