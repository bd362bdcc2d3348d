import { partition, range } from 'es-toolkit';
import type { Draft } from './act/draft.js';
import type { Intent } from './needs.js';

/** One edit command, or one line of a plan. An action only reads and changes the draft, and does no I/O. */
export interface Action extends Intent {
  apply(draft: Draft): void;
  /** Replaces `apply` in All-Projects, where notes are read-only. An action without it cannot run there. */
  applyInAllProjects?(draft: Draft): void;
  /** True if the action only edits serviceuser.db. It can then run in All-Users only as a line of a plan. */
  isOnServiceUsers?: boolean;
}

/**
 * All the actions of an edit. The list consists of items, such as the lines of a plan or the accounts of an undo. An
 * item's actions are only built when a batch needs them. Iteration follows the order of the commit message.
 */
export interface ActionList extends Iterable<Action> {
  /** The number of actions that iteration gives. */
  length: number;
  /** The actions that run in every batch, after the others: `fix`, `migrate`, and what an undo does once. */
  common: Action[];
  itemCount: number;
  /** Returns the actions of the items at these indexes, which must be in ascending order. */
  ofItems(indexes: number[]): Action[];
}

/** Makes a list with a single item, so that all the actions run in one batch. */
export function singleBatchList(actions: Action[]): ActionList {
  const [common, others] = partition(actions, ({ needs }) => needs.wholeTree !== undefined);
  return {
    length: actions.length,
    common,
    itemCount: 1,
    ofItems: (indexes) => (indexes.length > 0 ? others : []),
    [Symbol.iterator]: () => actions.values(),
  };
}

export const actionsOfAllItems = (list: ActionList): Action[] =>
  list.ofItems(range(list.itemCount)).concat(list.common);

export function isTrueOfAll(list: ActionList, test: (action: Action) => unknown): boolean {
  for (const action of list) if (!test(action)) return false;
  return true;
}

export const belongsInAllProjects = (list: ActionList): boolean =>
  list.length > 0 && isTrueOfAll(list, ({ isOnServiceUsers, line }) => isOnServiceUsers && !line);

export const inAllProjects = (action: Action): Action => ({
  ...action,
  apply: action.applyInAllProjects ?? action.apply,
});
