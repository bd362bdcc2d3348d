import { takeRightWhile } from 'es-toolkit';
import { Advice } from '../base/messages.js';
import type { EditOutcome } from '../edit/outcome.js';
import { gerritProcess } from '../site/running.js';
import { membershipSteps, type RunningOrStopped, stepsForGerritState, usernameSteps } from './follow-up.js';
import { pushSteps } from './pushes.js';

/** The steps to take after an edit, in order. If `condition` is set, they apply only when Gerrit is in that state. */
export interface StepList {
  condition?: RunningOrStopped;
  steps: Advice[];
}

/**
 * Returns the next steps after an edit. There are two lists if it is not known whether Gerrit is running, and the
 * steps depend on that.
 */
export function nextStepsAfter(outcome: EditOutcome, isRunning = false): StepList[] {
  const { site, edits, refusal, refusedHarms, migratedTo } = outcome;
  if (refusal || refusedHarms || (edits.length + outcome.memberships.length === 0 && !migratedTo)) return [];
  if (edits.some(({ outlook }) => outlook?.rejection)) return [{ steps: pushSteps(outcome) }];
  const onServer = site.gerrit && site.isServed ? gerritProcess(site.gerrit.dir).state : 'unknown';
  const knownState = site.isClone || isRunning ? 'running' : onServer;
  const memberships = membershipSteps(outcome, knownState === 'running');
  const steps = (state: RunningOrStopped): Advice[] => [
    ...stepsForGerritState(outcome, state),
    ...memberships,
    ...usernameSteps(outcome),
  ];
  if (knownState !== 'unknown') return [{ steps: steps(knownState) }];
  const running = steps('running');
  const stopped = steps('stopped');
  if (JSON.stringify(running) === JSON.stringify(stopped)) return [{ steps: running }];
  return [
    { condition: 'running', steps: running },
    { condition: 'stopped', steps: stopped },
  ];
}

/**
 * Merges the lists into one list. A step that both lists have appears once, and any other step starts with its
 * condition.
 */
export function mergeNextSteps([first, second]: StepList[]): Advice[] {
  if (!first || !second) return first?.steps ?? [];
  const isIn = ({ steps }: StepList, step: Advice): boolean => steps.some(({ text }) => text === step.text);
  const withCondition = (condition: string, { text, commands }: Advice): Advice =>
    new Advice(`${condition}, ${text}`, ...commands);
  const running = first.steps.map((step) => (isIn(second, step) ? step : withCondition('if Gerrit is running', step)));
  const stopped = second.steps
    .filter((step) => !isIn(first, step))
    .map((step) => withCondition('if Gerrit is stopped', step));
  const sharedEnding = takeRightWhile(running, (step) => isIn(second, step));
  return [...running.slice(0, running.length - sharedEnding.length), ...stopped, ...sharedEnding];
}
