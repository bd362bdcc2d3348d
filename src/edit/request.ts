import type { PeopleFile } from '../people/person.js';
import type { ActionList } from './action.js';
import type { EditOutcome } from './outcome.js';

export interface EditRequest {
  actions: ActionList;
  amend?: boolean;
  dryRun?: boolean;
  /** The commit that a plan was made from. */
  planBase?: string;
  people?: PeopleFile;
  /** The number of parts in a batch. The result does not depend on it, and `load` chooses it if it is not given. */
  batchSize?: number;
  /** Is told the outcome when only the refs are left to move. */
  beforeRefsMove?(outcome: EditOutcome): void;
}
