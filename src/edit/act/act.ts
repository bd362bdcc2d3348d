import type { Action } from '../action.js';
import type { Loaded } from '../load/load.js';
import { MODE_IS_NEEDED } from '../load/mode.js';
import { requireFewEnough } from '../load/room.js';
import { migrationOf } from '../needs.js';
import { Refusal, refuseIfAny } from '../refusal.js';
import type { Draft } from './draft.js';
import { type Part, partOf } from './parts.js';
import { type Run, runActions } from './run-actions.js';

/** What the actions have made of what was loaded. Nothing of it is judged or written yet. */
export interface Acted {
  draft: Draft;
  /** A part for each branch, in their order. */
  parts: Part[];
  /** The lines of a plan that have failed. The draft is of the others, so that those can be judged too. */
  failures: Refusal[];
}

const resultOf = ({ histories }: Draft): string =>
  histories.map(({ original, latest }) => `${original?.entry.path} ${latest?.entry.id} ${latest?.entry.oid}`).join();

/** Where the mode is unknown, an edit goes ahead only if it comes to the same in either. */
function runInMode({ stored, mode: { mode } }: Loaded, actions: Action[]): Run {
  const run = runActions(stored, actions, mode ?? 'case-insensitive');
  if (mode || run.refusals.length > 0) return run;
  const other = runActions(stored, actions, 'case-sensitive');
  if (other.refusals.length > 0) return other;
  return resultOf(run.draft) === resultOf(other.draft) ? run : { ...run, refusals: [new Refusal(MODE_IS_NEEDED)] };
}

/** A line fails in its own action, in a check of the result, or for want of a line that has failed. */
const MOST_RUNS = 5;

function runWhatCan(loaded: Loaded): Omit<Acted, 'parts'> {
  let failures: Refusal[] = [];
  let actions = loaded.actions;
  for (let runs = 1; ; runs++) {
    const { draft, refusals } = runInMode(loaded, actions);
    if (refusals.length === 0) return { draft, failures };
    failures = [...failures, ...refusals];
    const failed = new Set(refusals.map(({ line }) => line));
    if (failed.has(undefined) || runs === MOST_RUNS) refuseIfAny(failures);
    // Without the lines that failed, a migration would only find the duplicates that they were to clear.
    actions = actions.filter((action) => !failed.has(action.line) && !migrationOf([action]));
  }
}

/** Runs the actions on a draft, and makes its trees in memory. */
export async function act(loaded: Loaded): Promise<Acted> {
  const { draft, failures } = runWhatCan(loaded);
  requireFewEnough(draft.accounts.edited.size);
  try {
    return { draft, failures, parts: await Promise.all(loaded.branches.map((branch) => partOf(branch, draft))) };
  } catch (error) {
    if (error instanceof Refusal) refuseIfAny([...failures, error]);
    throw error;
  }
}
