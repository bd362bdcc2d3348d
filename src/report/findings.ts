// This folder turns results into text, JSON and CSV. This file builds the `Report` of a check, which all three use.

import type { Advice } from '../base/advice.js';
import { displayPath, redact } from '../base/text.js';
import type { Findings, FoundFault } from '../check/findings.js';
import { problemId } from '../check/problem-id.js';
import { describeAccount } from '../gerrit/account.js';
import { accountsInFault, keysOf, pathOf } from '../rules/faults.js';
import { RULE_NAMES } from '../rules/names.js';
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
