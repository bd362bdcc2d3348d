import { dirname } from 'node:path';
import { sumBy } from 'es-toolkit';
import { type Command, pushersCommand } from '../advice/idguard.js';
import { LIMITS } from '../base/limits.js';
import { Advice, count, shortId } from '../base/messages.js';
import { sentenceLines, wrap } from '../base/wrap.js';
import { type Findings, skippedTexts } from '../check/findings.js';
import { isLinearUpdate, type UpdateSteps } from '../check/steps.js';
import { groupIntoProblems, type Problem, toReport } from './findings.js';
import { modeText, problemLines } from './findings-text.js';
import type { HintAudience } from './hints.js';
import { HOOK_WIDTH, sections, withoutServerPaths } from './layout.js';
import type { Colours } from './output.js';
import type { Report } from './types.js';

export interface HookAudience {
  route: 'push' | 'review' | 'submit';
  mostShown: number;
  /** True if the hook runs in the user's own clone, and not on a server. */
  isLocal: boolean;
  /** For a push, the comparisons that were checked for each ref. */
  updates: Map<string, UpdateSteps>;
}

function omittedAdvice(omitted: number, { checked, mode }: Report<Advice>, { route }: HookAudience): Advice[] {
  if (omitted === 0) return [];
  const commands = checked.flatMap(({ commit, since }) => {
    if (commit === null || route === 'submit') return [];
    const check: Command = { kind: 'check', rev: commit.slice(0, 12), since: since?.slice(0, 12) };
    return pushersCommand(['--mode', mode, '--full'], check);
  });
  const text = `${count(omitted, 'more error or warning is', 'more errors or warnings are')} not shown`;
  return [new Advice(commands.length > 0 ? `${text}. To see them all, run this in your clone` : text, ...commands)];
}

/** Says how to get the corrected commit to the server. */
function routeAdvice(report: Report<Advice>, { route, updates }: HookAudience, shown: Problem[]): Advice[] {
  if (route === 'submit') return [new Advice('rebase the change, correct it, and upload a new patch set')];
  const errors = report.findings.filter(({ severity, commit }) => severity === 'error' && commit !== null);
  const howToCorrect = shown.some(({ fix }) => fix.commands.length > 0)
    ? 'Either run the command above in your clone, or make the fix by hand and use "git commit --amend"'
    : 'Make the fix, and use "git commit --amend"';
  if (route === 'review') return [new Advice(`correct the commit named above, and upload it again. ${howToCorrect}`)];
  return report.checked.flatMap(({ ref, commit, since }) => {
    const update = updates.get(ref);
    const refErrors = errors.filter((error) => error.ref === ref);
    if (refErrors.length === 0 || (updates.size > 0 && !update?.commits) || since === null) return [];
    if (!update || refErrors.every((error) => error.commit === commit))
      return new Advice(
        `correct commit ${shortId(commit ?? '')}, and push again. ${howToCorrect}. A second commit on top would not help, because each commit is checked`,
      );
    const text = 'each commit is checked on its own, so a later commit cannot fix an earlier one';
    if (!isLinearUpdate(update)) return new Advice(`${text}. Rebase, correct the commit named above, and push again`);
    const reset = `git reset --soft ${since.slice(0, 12)}`;
    const squash = `git commit --quiet --reuse-message=${commit?.slice(0, 12)}`;
    return new Advice(`${text}. Make the fix, and squash your commits into one before you push again`, reset, squash);
  });
}

const SUBJECTS = { push: 'this push', review: 'this upload', submit: 'the submit of this change' };

/** Returns the first line of the hook's message, or undefined if nothing was found. */
function resultText({ ok, warnings }: Report<Advice>, isEnforced: boolean, subject: string): string | undefined {
  if (ok) return warnings > 0 ? `the warnings below do not block ${subject}.` : undefined;
  if (isEnforced) return `rejected ${subject}, for the reason below.`;
  return `accepted ${subject} despite the errors below, because idguard.enforce is false.`;
}

/** An upload for review can be amended even if it is accepted. */
function readerOf({ site, isOk }: Findings, { route }: HookAudience): HintAudience {
  if (route === 'submit') return 'submitter';
  return route === 'push' && (isOk || !site.settings.enforce.value) ? 'pusher of an accepted commit' : 'pusher';
}

export function hookLines(findings: Findings, audience: HookAudience, colours: Colours): string[] {
  const { site } = findings;
  const report = toReport(findings, readerOf(findings, audience), LIMITS.findingsInHook);
  const problems = groupIntoProblems(report.findings).slice(0, audience.mostShown);
  const shownFindings = sumBy(problems, ({ others }) => 1 + others.length);
  const isEnforced = site.settings.enforce.value;
  const result = resultText(report, isEnforced, SUBJECTS[audience.route]);
  const dirs = [site.gerrit?.dir, dirname(site.projectDir('allUsers')), dirname(site.dir)];
  const forReader = (text: string): string => (audience.isLocal ? text : withoutServerPaths(text, dirs));
  const labelled = (label: string, text: string): string[] => wrap(forReader(text), label, '  ', HOOK_WIDTH);
  const linesOf = (all: Advice[], label = ''): string[] =>
    all.flatMap(({ text, commands }) =>
      sentenceLines(new Advice(forReader(text), ...commands), label, '  ', HOOK_WIDTH),
    );
  return [
    ...sections(
      result ? labelled('idguard: ', result) : [],
      ...problems.map((problem) => problemLines(problem, colours, { width: HOOK_WIDTH, showsCommit: true })),
      [
        ...linesOf(omittedAdvice(report.errors + report.warnings - shownFindings, report, audience)),
        ...linesOf(!report.ok && isEnforced ? routeAdvice(report, audience, problems) : []),
        ...skippedTexts(report.skipped).flatMap((text) => labelled('Not checked by idguard: ', text)),
        ...linesOf(report.notices, 'Note: '),
        ...(report.ok ? [] : labelled('Mode: ', modeText(report))),
      ],
    ),
  ];
}
