import type { PeopleFile } from '../people/person.js';
import type { Action } from './action.js';
import type { ByAccount } from './alone/by-account.js';
import type { EditOutcome } from './outcome.js';

export interface EditRequest {
  actions: Action[];
  /** The bulk of a large edit, which `actions` then lacks. */
  byAccount?: ByAccount;
  amend?: boolean;
  dryRun?: boolean;
  /** The commit that a plan was made from. */
  planBase?: string;
  people?: PeopleFile;
  /** Is told the outcome when only the refs are left to move. */
  beforeRefsMove?(outcome: EditOutcome): void;
}

export const allActionsOf = ({ actions, byAccount }: EditRequest): Iterable<Action> =>
  byAccount?.actionsWithout(new Set()) ?? actions;

/** Enough to tell which repository the request is for, and whether the mode matters. */
export function someActionsOf(request: EditRequest): Action[] {
  if (!request.byAccount) return request.actions;
  const standIn: Action = { summary: '', needs: { wholeTree: 'fix' }, apply: () => {} };
  return [...request.actions, standIn];
}
