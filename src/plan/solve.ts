import { uniq } from 'es-toolkit';
import { accountsOf } from '../rules/faults.js';
import type { Site } from '../site/site.js';
import { answersTo } from './answers.js';
import { entryProblems } from './entries.js';
import { headlineOf, landingOfEmptied } from './headline.js';
import { claimTexts } from './people/claims.js';
import { PEOPLE_REMEDIES, troublesIn } from './people/remedies.js';
import { type PlanProblem, problemOf } from './problem.js';
import { applyRemedies, removeCopies, removeSpareSpellings, respellUnreachable, stripInactive } from './remedies.js';
import type { Tangle } from './tangles.js';
import { type Ground, Trial } from './trial.js';

/** These take nothing from an active account. */
const STRIPPING = [removeCopies, stripInactive];
const SETTLING = [...STRIPPING, removeSpareSpellings, respellUnreachable];

/** Undefined where no edit is found that clears the errors. */
function solve(ground: Ground, tangle: Tangle, site: Site): PlanProblem[] | undefined {
  const trial = new Trial(ground, tangle);
  const faults = trial.problems;
  const byPeople = tangle.people.length > 0 ? applyRemedies(trial.again(), [removeCopies, ...PEOPLE_REMEDIES]) : trial;
  const start = byPeople.lines.slice();
  const isQuiet = start.length === 0 && troublesIn(trial) === 0;
  if (isQuiet && faults.length === 0 && trial.finish() && trial.isSound) return entryProblems(trial, site);

  const settled = applyRemedies(isQuiet && faults.length > 0 ? trial : new Trial(ground, tangle, start), SETTLING);
  const people = isQuiet && faults.length === 0 ? [] : tangle.people;
  const described = {
    headline: headlineOf(faults, claimTexts(ground.loaded.owners, people)),
    accounts: uniq([
      ...faults.flatMap(accountsOf),
      ...people.flatMap((person) => ground.loaded.owners?.tiesOf(person) ?? []).map(({ account }) => account),
    ]).sort((left, right) => left - right),
  };
  const isClear = settled.problems.length === 0;
  const hasChoice = isClear && troublesIn(settled) > 0 && answersTo(settled).choices.length > 0;
  if (isClear && !hasChoice && settled.finish() && settled.isSound) {
    const problem = problemOf(faults, {
      ...described,
      headline: described.headline + landingOfEmptied(settled),
      actions: settled.lines,
    });
    return [...(faults.length + settled.lines.length > 0 || isQuiet ? [problem] : []), ...entryProblems(settled, site)];
  }

  const isUntouched = settled.lines.length === start.length && (!isClear || hasChoice);
  const stripped = isUntouched ? settled : applyRemedies(new Trial(ground, tangle, start), STRIPPING);
  const { kind, choices } = answersTo(stripped);
  return choices.length > 0 ? [problemOf(faults, { ...described, kind, actions: stripped.lines, choices })] : undefined;
}

/** The plan's entries for one tangle. What `fix` mends by itself has none. */
export function problemsOf(ground: Ground, tangle: Tangle, site: Site): PlanProblem[] {
  const problems = solve(ground, tangle, site);
  if (problems) return problems;
  // The errors go first. A second plan then sees to the people.
  if (tangle.people.length > 0) return problemsOf(ground, { ...tangle, people: [] }, site);
  const faults = new Trial(ground, tangle).problems;
  return [problemOf(faults, { headline: `${headlineOf(faults)}. This has to be mended by hand` })];
}
