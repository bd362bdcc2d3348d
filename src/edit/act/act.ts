import type { Loaded } from '../load/load.js';
import { MODE_IS_NEEDED } from '../load/mode.js';
import { Refusal } from '../refusal.js';
import type { Draft } from './draft.js';
import { type Part, partOf } from './parts.js';
import { runActions } from './run-actions.js';

/** What the actions have made of what was loaded. Nothing of it is judged or written yet. */
export interface Acted {
  draft: Draft;
  /** One for each branch, in their order. */
  parts: Part[];
}

const resultOf = ({ histories }: Draft): string =>
  histories.map(({ original, latest }) => `${original?.entry.path} ${latest?.entry.id} ${latest?.entry.oid}`).join();

/** Where the mode is unknown, an edit goes ahead only if it comes to the same in either. */
function runInEitherMode({ stored, actions }: Loaded): Draft {
  const draft = runActions(stored, actions, 'case-insensitive');
  if (resultOf(draft) !== resultOf(runActions(stored, actions, 'case-sensitive'))) throw new Refusal(MODE_IS_NEEDED);
  return draft;
}

/** Runs the actions on a draft, and makes its trees in memory. */
export async function act(loaded: Loaded): Promise<Acted> {
  const { stored, actions, branches, mode } = loaded;
  const draft = mode.mode ? runActions(stored, actions, mode.mode) : runInEitherMode(loaded);
  return { draft, parts: await Promise.all(branches.map((branch) => partOf(branch, draft))) };
}
