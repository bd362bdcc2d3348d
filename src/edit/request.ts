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
