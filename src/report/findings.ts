// This folder turns results into text, JSON and CSV. This file builds the `Report` of a check, which all three use.

import { uniq } from 'es-toolkit';
import { groupBy } from '../base/collections.js';
import { type Advice, displayPath, redact } from '../base/messages.js';
import { problemId } from '../check/baseline.js';
import type { Findings, FoundFault } from '../check/findings.js';
import { describeAccount } from '../gerrit/account.js';
import { foldedName } from '../gerrit/key.js';
import { RULE_NAMES, type RuleName } from '../rules/names.js';
import { accountsInFault, keysOf, pathOf } from '../rules/table.js';
import { siteNotices } from '../site/site.js';
import { adviceFor, type HintAudience, modeNotices } from './hints.js';
import type { Finding, Report } from './types.js';

export function factsOf({ fault, severity, ref, commit }: FoundFault): Omit<Finding, 'id' | 'fix'> {
  const rule = fault.rule;
  const path = pathOf(fault);
  const shownPath = path === undefined ? null : redact(displayPath(path));
  const keys = keysOf(fault).map(redact);
  const accounts = accountsInFault(fault);
  return { rule, severity, ref, commit, path: shownPath, keys, accounts, message: fault.message };
}

export function toReport(
  findings: Findings,
  reader: HintAudience = 'admin',
  mostListed = Number.POSITIVE_INFINITY,
): Report<Advice> {
  const { site, totals, modeEvidence } = findings;
  const listed = findings.listed.slice(0, mostListed).map((found): Finding<Advice> => {
    const fix = adviceFor(found, modeEvidence, reader);
    return {
      id: problemId(found.fault),
      ...factsOf(found),
      fix,
      commands: fix.commands,
      evidence: found.evidence?.map(describeAccount),
      hidden: found.fault.hidden,
    };
  });
  return {
    version: 1,
    ok: findings.isOk,
    mode: site.mode,
    modeSource: site.settings.mode.source,
    checked: findings.checked,
    skipped: findings.skippedRules,
    errors: totals.error,
    warnings: totals.warning,
    counts: Object.fromEntries(
      RULE_NAMES.flatMap((rule) => (findings.counts.has(rule) ? [[rule, findings.counts.get(rule)]] : [])),
    ),
    findings: listed,
    omitted: totals.error + totals.warning - listed.length,
    baseline: findings.baselineSummary,
    notices: [...findings.notices, ...modeNotices(findings), ...siteNotices(site)],
  };
}

// One mistake often breaks several rules, or the same rule for each external ID of a person. This file groups such
// findings, so that the text output shows them as one problem.

type FindingWithAdvice = Finding<Advice>;

/** The main finding of a problem, with the fix and the evidence for all of the problem's findings. */
export interface Problem extends FindingWithAdvice {
  others: FindingWithAdvice[];
}

/** A finding only counts as an effect if it shares one of these values with the cause. */
type Subjects = (finding: FindingWithAdvice) => unknown[];

const byName: Subjects = ({ keys }) => keys.slice(0, 1).map(foldedName);
const byAccount: Subjects = ({ accounts }) => accounts;
const byRef: Subjects = ({ ref }) => [ref];

const CAUSES_AND_EFFECTS: [cause: RuleName, effects: RuleName[], subjects: Subjects][] = [
  ['duplicate-username', ['duplicate-username', 'note-id-mismatch', 'split-username'], byName],
  ['duplicate-service-user', ['service-user-case', 'unknown-service-user'], byName],
  ['username-takeover', ['split-username', 'second-username', 'second-login'], byName],
  ['username-takeover', ['orphaned-preferred-email'], byAccount],
  ['no-administrator', ['login-lost', 'orphaned-preferred-email'], byAccount],
  ['login-lost', ['orphaned-preferred-email'], byAccount],
  ['mass-removal', ['login-lost', 'orphaned-preferred-email'], byRef],
];

/**
 * Maps each finding to the finding in the same commit that causes it, if there is one. A warning never counts as the
 * cause of an error.
 */
function causesOf(findings: FindingWithAdvice[]): Map<FindingWithAdvice, FindingWithAdvice> {
  const causes = new Map<FindingWithAdvice, FindingWithAdvice>();
  for (const [cause, effects, subjects] of CAUSES_AND_EFFECTS) {
    const matchKeys = (finding: FindingWithAdvice): string[] =>
      subjects(finding).map((subject) => `${finding.commit} ${subject}`);
    const candidates = findings.filter(({ rule }) => rule === cause).reverse();
    const causeByMatchKey = new Map(
      candidates.flatMap((finding) => matchKeys(finding).map((matchKey) => [matchKey, finding])),
    );
    for (const effect of findings.filter(({ rule }) => effects.includes(rule))) {
      const found = matchKeys(effect)
        .map((matchKey) => causeByMatchKey.get(matchKey))
        .find(Boolean);
      if (found && (found.severity === 'error' || effect.severity === 'warning')) causes.set(effect, found);
    }
  }
  return causes;
}

/** Returns a grouping key that is equal for the findings of one rule on several external IDs of an account. */
function groupingKeyOf(finding: FindingWithAdvice): unknown {
  const { commit, severity, rule, accounts, fix } = finding;
  return accounts.length > 0 ? `${commit} ${severity} ${rule} ${accounts} ${fix.toJSON()}` : finding;
}

export function groupIntoProblems(findings: FindingWithAdvice[]): Problem[] {
  const causes = causesOf(findings);
  const rootOf = (finding: FindingWithAdvice): FindingWithAdvice => {
    const cause = causes.get(finding) ?? finding;
    return cause === finding ? finding : rootOf(cause);
  };
  const byCause = groupBy(findings, rootOf);
  return [...groupBy(byCause.keys(), groupingKeyOf).values()].map((roots) => {
    const [first] = roots;
    const others = roots.flatMap((root) => byCause.get(root) ?? []).filter((finding) => finding !== first);
    const evidence = uniq([first, ...others].flatMap((finding) => finding.evidence ?? []));
    // Of two service user entries, only the service-user-case finding knows which one has to be deleted.
    const { fix } = others.find(({ rule, commands }) => rule === 'service-user-case' && commands?.length) ?? first;
    return { ...first, evidence, fix, others };
  });
}
