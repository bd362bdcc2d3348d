import { takeRightWhile } from 'es-toolkit';
import { Advice } from '../base/advice.js';
import type { EditOutcome } from '../edit/outcome.js';
import { gerritState } from '../site/running.js';
import { membershipSteps, type RunningOrStopped, stepsIf, usernameSteps } from './follow-up.js';
import { pushSteps } from './pushes.js';

/** All that there is to do, in order, if Gerrit is in this state. Without one, its state is known. */
export interface Route {
  condition?: RunningOrStopped;
  steps: Advice[];
}

/** What remains to do. Where it is not known whether Gerrit runs, and that matters, there are two routes. */
export function routesAfter(outcome: EditOutcome): Route[] {
  const { site, edits, refusal, migratedTo } = outcome;
  if (refusal || (edits.length === 0 && !migratedTo)) return [];
  if (edits.some(({ outlook }) => outlook?.rejection)) return [{ steps: pushSteps(outcome) }];
  const onServer = site.gerrit && site.isServed ? gerritState(site.gerrit.dir) : 'unknown';
  const known = site.isClone ? 'running' : onServer;
  const memberships = membershipSteps(outcome, known === 'running');
  const steps = (state: RunningOrStopped): Advice[] => [
    ...stepsIf(outcome, state),
    ...memberships,
    ...usernameSteps(outcome),
  ];
  if (known !== 'unknown') return [{ steps: steps(known) }];
  const [running, stopped] = [steps('running'), steps('stopped')];
  if (JSON.stringify(running) === JSON.stringify(stopped)) return [{ steps: running }];
  return [
    { condition: 'running', steps: running },
    { condition: 'stopped', steps: stopped },
  ];
}

/** As one list. A step that both routes have stands once, and any other says when it is due. */
export function asOneList([first, second]: Route[]): Advice[] {
  if (!first || !second) return first?.steps ?? [];
  const isIn = ({ steps }: Route, step: Advice): boolean => steps.some(({ text }) => text === step.text);
  const led = (lead: string, { text, commands }: Advice): Advice => new Advice(`${lead}, ${text}`, ...commands);
  const running = first.steps.map((step) => (isIn(second, step) ? step : led('if Gerrit is running', step)));
  const stopped = second.steps.filter((step) => !isIn(first, step)).map((step) => led('if Gerrit is stopped', step));
  const ending = takeRightWhile(running, (step) => isIn(second, step));
  return [...running.slice(0, running.length - ending.length), ...stopped, ...ending];
}
