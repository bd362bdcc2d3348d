import type { Site } from '../site/site.js';
import { answersTo } from './answers.js';
import { entryProblems } from './entries.js';
import { headlineOf, landingOfEmptied } from './headline.js';
import { type PlanProblem, problemOf } from './problem.js';
import { applyRemedies, removeCopies, removeSpareSpellings, respellUnreachable, stripInactive } from './remedies.js';
import type { Tangle } from './tangles.js';
import { type Ground, Trial } from './trial.js';

/** These take nothing from an active account. */
const STRIPPING = [removeCopies, stripInactive];
const SETTLING = [...STRIPPING, removeSpareSpellings, respellUnreachable];

/** The plan's entries for one tangle. What `fix` mends by itself has none. */
export function problemsOf(ground: Ground, tangle: Tangle, site: Site): PlanProblem[] {
  const trial = new Trial(ground, tangle);
  const faults = trial.problems;
  if (faults.length === 0 && trial.finish() && trial.isSound) return entryProblems(trial, site);

  const settled = applyRemedies(faults.length > 0 ? trial : new Trial(ground, tangle), SETTLING);
  const headline = faults.length > 0 ? headlineOf(faults) : 'a note is stored more than once';
  if (settled.problems.length === 0 && settled.finish() && settled.isSound) {
    const problem = problemOf(faults, { headline: headline + landingOfEmptied(settled), actions: settled.lines });
    return [problem, ...entryProblems(settled, site)];
  }

  const isUntouched = settled.lines.length === 0 && settled.problems.length > 0;
  const stripped = isUntouched ? settled : applyRemedies(new Trial(ground, tangle), STRIPPING);
  const { kind, choices } = answersTo(stripped);
  if (choices.length === 0) return [problemOf(faults, { headline: `${headline}. This has to be mended by hand` })];
  return [problemOf(faults, { kind, headline, actions: stripped.lines, choices })];
}
