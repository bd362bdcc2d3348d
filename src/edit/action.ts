import { partition, range } from 'es-toolkit';
import type { Draft } from './act/draft.js';
import type { Intent } from './needs.js';

/** One edit command, or one line of a plan. It changes the draft, and reads and writes nothing else. */
export interface Action extends Intent {
  apply(draft: Draft): void;
  /** What it does in All-Projects, where notes are only read. Without this it cannot be run there. */
  applyInAllProjects?(draft: Draft): void;
  /** True if it edits nothing but serviceuser.db. Only as a line of a plan may it be run in All-Users. */
  isOnServiceUsers?: boolean;
}

/**
 * All the actions of an edit. It is made of items, such as the lines of a plan or the accounts of an undo, whose actions
 * are only built when a batch needs them. Iterating gives the actions as the commit message lists them.
 */
export interface ActionList extends Iterable<Action> {
  length: number;
  /** The actions that run in every batch, after the others: `fix`, `migrate`, and what an undo does once. */
  common: Action[];
  /** The number of items. */
  items: number;
  /** The actions of the items with these numbers, which are ascending. */
  ofItems(numbers: number[]): Action[];
}

/** A list that is not split: all its actions run in one batch. */
export function listOf(actions: Action[]): ActionList {
  const [common, others] = partition(actions, ({ needs }) => needs.wholeTree !== undefined);
  return {
    length: actions.length,
    common,
    items: 1,
    ofItems: (numbers) => (numbers.length > 0 ? others : []),
    [Symbol.iterator]: () => actions.values(),
  };
}

export const actionsOfAllItems = (list: ActionList): Action[] => list.ofItems(range(list.items)).concat(list.common);

export function isTrueOfAll(list: ActionList, test: (action: Action) => unknown): boolean {
  for (const action of list) if (!test(action)) return false;
  return true;
}

export const belongsInAllProjects = (list: ActionList): boolean =>
  list.length > 0 && isTrueOfAll(list, ({ isOnServiceUsers, line }) => isOnServiceUsers && !line);
