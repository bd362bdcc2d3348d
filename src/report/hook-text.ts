import { idguard } from '../rules/fault.js';
import { formatNumber } from '../text.js';
import { findingLines, modeText, noticeLines, skippedLines, tally } from './findings-text.js';
import type { Colours } from './output.js';
import type { Report } from './types.js';

export interface HookPolicy {
  isEnforced: boolean;
  /** Whether a later commit on this ref cannot mend an earlier one. */
  judgesEachCommit(ref: string): boolean;
}

function omittedLines({ omitted, checked, mode }: Report): string[] {
  if (omitted === 0) return [];
  const commands = checked
    .filter(({ commit }) => commit !== null)
    .map(({ commit, since }) => `  ${idguard('check', mode)} --rev ${commit}${since ? ` --since ${since}` : ''}`);
  return [`... and ${formatNumber(omitted)} more. To list them all, run in your clone:`, ...commands];
}

function verdictLines(report: Report, { isEnforced, judgesEachCommit }: HookPolicy): string[] {
  if (report.ok) return [];
  const summary = `${tally(report)}; ${modeText(report)}`;
  if (!isEnforced) return [`idguard: accepted only because idguard.enforce is false: ${summary}`];
  const needsAmending = report.findings.some(
    ({ severity, ref, commit }) => severity === 'error' && commit !== null && judgesEachCommit(ref),
  );
  const advice = 'Each commit is judged, so amend or squash the fix into the commit named above: git commit --amend';
  return [`idguard: rejected: ${summary}`, ...(needsAmending ? [advice] : [])];
}

/** Nothing at all for a clean push on which every rule ran. */
export function hookLines(report: Report, policy: HookPolicy, colours: Colours): string[] {
  return [
    ...report.findings.flatMap((finding) => findingLines(finding, colours)),
    ...omittedLines(report),
    ...[...skippedLines(report), ...noticeLines(report.notices)].map((line) => `idguard: ${line}`),
    ...verdictLines(report, policy),
  ];
}
