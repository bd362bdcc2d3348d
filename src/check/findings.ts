import { flatMap, groupBy } from '../base/collections.js';
import { LIMITS } from '../base/limits.js';
import type { Advice } from '../base/messages.js';
import type { AccountSummary, Contact } from '../gerrit/account.js';
import type { Mode } from '../gerrit/key.js';
import { ModeEvidence } from '../gerrit/mode-evidence.js';
import type { Note, ReadableNote } from '../gerrit/note.js';
import { EXTERNAL_IDS_REF, type GuardedRef } from '../gerrit/refs.js';
import type { Allowed, Harm } from '../harm/harm.js';
import { hidingEntry } from '../rules/misplaced-file.js';
import type { RuleName, Severity } from '../rules/names.js';
import { type Fault, faultOf } from '../rules/table.js';
import { type Site, siteNotices } from '../site/site.js';
import { divergedRefNotices, type Tip } from '../site/tip.js';
import type { Baseline } from './baseline.js';
import type { BaselineSummary, Checked, Skipped } from './checked.js';

/** Where a fault was found. */
export interface FaultLocation {
  site: Site;
  ref: GuardedRef;
  /** Null when the ref is being deleted, and for an edit that is not committed yet. */
  commit: string | null;
  /** False in a full check, which cannot tell which side of a conflict came first. */
  isNew: boolean;
}

export interface FoundFault extends FaultLocation {
  fault: Fault;
  severity: Severity;
  /** The accounts that are involved in an existing conflict. */
  evidence?: AccountSummary[];
  /** A note that has the note ID or the name that the fix needs, and that the hint's command will not replace. */
  obstacle?: Note;
  /** In a push, the working external ID whose file the faulty note has overwritten. */
  overwritten?: ReadableNote;
  /** True if the push also deletes a working external ID, which the faulty note may be meant to replace. */
  mayReplaceLogin?: boolean;
}

/** Collects the result of a check. It counts every fault, but keeps a limited number so as not to fill memory. */
export class Findings {
  readonly checked: Checked[] = [];
  readonly notices: Advice[] = [];
  readonly skipped = new Map<RuleName, string>();
  readonly counts = new Map<RuleName, number>();
  readonly totals: Record<Severity, number> = { error: 0, warning: 0 };
  /** Counts for which mode the mixed-case names that were seen are stored. */
  readonly modeEvidence = new ModeEvidence();
  /** Set once a check with a baseline is complete. */
  baselineSummary: BaselineSummary | undefined;
  /** Empty unless the check was run with `withContacts`. */
  contacts: ReadonlyMap<number, Contact> = new Map();
  private readonly kept: Record<Severity, FoundFault[]> = { error: [], warning: [] };

  constructor(
    readonly site: Site,
    private readonly mostListed: number = LIMITS.findingsListed,
    /** Faults that are in the baseline are neither counted nor kept. */
    private readonly baseline?: Baseline,
  ) {}

  /** The findings to report, with the errors first. */
  get listed(): FoundFault[] {
    return [...this.kept.error, ...this.kept.warning].slice(0, this.mostListed);
  }

  get errors(): FoundFault[] {
    return this.kept.error;
  }

  get isOk(): boolean {
    return this.totals.error === 0;
  }

  get skippedRules(): Skipped[] {
    return [...this.skipped].map(([rule, reason]) => ({ rule, reason }));
  }

  /** `site` is the repository whose settings say if the rules are on. */
  skip(rules: RuleName[], reason: string, site = this.site): void {
    for (const rule of rules) if (site.isOn(rule)) this.skipped.set(rule, reason);
  }

  /** A rule that does not apply here only counts as skipped if --rule or the baseline makes the user expect it. */
  skipIfExpected(rules: RuleName[], reason: string): void {
    const expected = rules.filter((rule) => this.site.options.onlyRules || this.baseline?.hasRule(rule));
    this.skip(expected, reason);
  }

  add(origin: FaultLocation, fault: Fault): void {
    const severity = origin.site.severityOf(fault);
    if (severity === 'off' || this.baseline?.match(fault, severity)) return;
    this.counts.set(fault.rule, (this.counts.get(fault.rule) ?? 0) + 1);
    if (++this.totals[severity] <= this.mostListed) this.kept[severity].push({ ...origin, fault, severity });
  }

  /**
   * Accepts faults one by one. All the notes that one tree entry hides become one finding, which `finish` adds. By
   * default, the faults are old ones in this site's external IDs, and belong to no commit.
   */
  collector(location: Partial<FaultLocation>): { add(fault: Fault): void; finish(): void } {
    const origin: FaultLocation = { site: this.site, ref: EXTERNAL_IDS_REF, commit: null, isNew: false, ...location };
    const hiddenBy = new Map<string, number>();
    return {
      add: (fault) => {
        const entry = fault.rule === 'hidden-note' ? fault.notes[0]?.entry : undefined;
        if (!entry?.id || entry.visibility.kind !== 'blocked') this.add(origin, fault);
        else hiddenBy.set(entry.visibility.by, (hiddenBy.get(entry.visibility.by) ?? 0) + 1);
      },
      finish: () => {
        for (const [path, hidden] of hiddenBy) this.add(origin, faultOf('hidden-note', hidingEntry(path, hidden)));
      },
    };
  }

  addAll(faults: Fault[], location: Partial<FaultLocation> = {}): void {
    const collector = this.collector(location);
    for (const fault of faults) collector.add(fault);
    collector.finish();
  }
}

export function skippedTexts(skipped: Skipped[]): string[] {
  return [...groupBy(skipped, ({ reason }) => reason)].map(
    ([reason, rules]) => `${rules.map(({ rule }) => rule).join(', ')}, because ${reason}`,
  );
}

/** The first fields in the JSON output of every command that reads the notes. */
export interface ResultHead {
  version: 1;
  mode: Mode;
  modeSource: string;
  checked: Checked[];
  notices: Advice[];
}

export const resultHead = (tip: Tip, ...notices: Advice[]): ResultHead => ({
  version: 1,
  mode: tip.site.mode,
  modeSource: tip.site.settings.mode.source,
  checked: [{ ref: tip.ref, commit: tip.commit.oid, source: tip.source, since: null }],
  notices: [...divergedRefNotices(tip), ...siteNotices(tip.site), ...notices],
});

/** The harms that `--allow` does not cover, with the full names of the people whom they concern. */
export interface RefusedHarms {
  harms: Harm[];
  fullNames: ReadonlyMap<number, string | undefined>;
}

/** Any further accounts are only shown by their numbers. */
const MOST_ACCOUNTS_NAMED = 1000;

/** Returns undefined if there is no harm, or if all of it is allowed. */
export async function refusedHarms(site: Site, all: Harm[], allowed: Allowed): Promise<RefusedHarms | undefined> {
  const harms = all.filter((harm) => !allowed.covers(harm));
  if (harms.length === 0) return undefined;
  const accounts = flatMap(harms, (harm) => harm.accounts).slice(0, MOST_ACCOUNTS_NAMED);
  const stored = await site.accounts.read(accounts);
  return { harms, fullNames: new Map([...stored].map(([account, { config }]) => [account, config?.fullName])) };
}
