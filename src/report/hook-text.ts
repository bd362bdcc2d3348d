import { dirname } from 'node:path';
import { sumBy } from 'es-toolkit';
import { commandWith } from '../advice/idguard.js';
import { Advice } from '../base/advice.js';
import { LIMITS } from '../base/limits.js';
import { formatNumber } from '../base/text.js';
import { adviceLines } from '../base/wrap.js';
import { type Findings, skippedTexts } from '../check/findings.js';
import { isStraight, type Update } from '../check/steps.js';
import { toReport } from './findings.js';
import { mistakeLines, modeText } from './findings-text.js';
import { HOOK_WIDTH, withoutServerPaths } from './layout.js';
import { mistakesIn } from './mistakes.js';
import type { Colours } from './output.js';
import type { Report } from './types.js';

export interface HookAudience {
  route: 'push' | 'review' | 'submit';
  mostShown: number;
  /** True of the hook in a user's own clone. */
  isLocal: boolean;
  /** By ref, for a push. */
  updates: Map<string, Update>;
}

function omittedAdvice(omitted: number, { checked, mode }: Report<Advice>, { route }: HookAudience): Advice[] {
  if (omitted === 0) return [];
  const commands = checked.flatMap(({ commit, since }) => {
    if (commit === null || route === 'submit') return [];
    return commandWith(['--mode', mode], { kind: 'check', rev: commit.slice(0, 12), since: since?.slice(0, 12) });
  });
  return [
    new Advice(
      `${formatNumber(omitted)} more are not listed${commands.length > 0 ? '. To see all, run in your clone' : ''}`,
      ...commands,
    ),
  ];
}

function routeAdvice({ findings, checked }: Report<Advice>, { route, updates }: HookAudience): Advice[] {
  if (route === 'submit') return [new Advice('rebase the change, mend it, and upload a new patch set')];
  const errors = findings.filter(({ severity, commit }) => severity === 'error' && commit !== null);
  if (route === 'review') return [new Advice('amend the commit named above, and upload it again')];
  return checked.flatMap(({ ref, commit, since }) => {
    const update = updates.get(ref);
    const own = errors.filter((error) => error.ref === ref);
    if (own.length === 0 || (updates.size > 0 && !update?.commits) || since === null) return [];
    if (!update || own.every((error) => error.commit === commit))
      return [new Advice('amend that commit, as a later one cannot mend it')];
    const text = 'each commit is judged, so a later one cannot mend an earlier one';
    if (!isStraight(update)) return [new Advice(`${text}. Rebase, and mend the commit named above`)];
    const squash = [
      `git reset --soft ${since.slice(0, 12)}`,
      `git commit --quiet --reuse-message=${commit?.slice(0, 12)}`,
    ];
    return [new Advice(`${text}. After mending, squash them`, ...squash)];
  });
}

export function hookLines(findings: Findings, audience: HookAudience, colours: Colours): string[] {
  const { site } = findings;
  const report = toReport(findings, audience.route === 'submit' ? 'submitter' : 'pusher', LIMITS.findingsInHook);
  const shownMistakes = mistakesIn(report.findings).slice(0, audience.mostShown);
  const shownFindings = sumBy(shownMistakes, ({ others }) => 1 + others.length);
  const verdict = site.settings.enforce.value
    ? [new Advice(`rejected; ${modeText(report)}`), ...routeAdvice(report, audience)]
    : [new Advice(`accepted only because idguard.enforce is false; ${modeText(report)}`)];
  const remarks = [
    ...omittedAdvice(report.errors + report.warnings - shownFindings, report, audience),
    ...skippedTexts(report.skipped).map((text) => new Advice(text)),
    ...report.notices,
    ...(report.ok ? [] : verdict),
  ];
  const dirs = [site.gerrit?.dir, dirname(site.projectDir('allUsers')), dirname(site.dir)];
  const shown = remarks.map(
    ({ text, commands }) => new Advice(audience.isLocal ? text : withoutServerPaths(text, dirs), ...commands),
  );
  return [
    ...shownMistakes.flatMap((mistake) => mistakeLines(mistake, colours, HOOK_WIDTH)),
    ...shown.flatMap((advice) => adviceLines(advice, 'idguard: ', '  ', HOOK_WIDTH)),
  ];
}
