import type { Allowed } from '../harm/table.js';
import type { PeopleFile } from '../people/person.js';
import type { Site } from '../site/site.js';
import type { ActionList } from './action.js';

export interface EditRequest {
  actions: ActionList;
  amend?: boolean;
  dryRun?: boolean;
  /** What the command line allows. The lines of a plan add to it. */
  allowed?: Allowed;
  /** The commit that a plan was made from. */
  planBase?: string;
  people?: PeopleFile;
  /** The number of items in a batch. The result does not depend on it, and `load` chooses it if it is not given. */
  batchSize?: number;
  origin?: RequestingCommand;
}

/** What the record of an edit needs to know of the command that asked for it. */
export interface RequestingCommand {
  /** The repository in which the command was run. The record is saved there. */
  here: Site;
  /** Identifies the command, so that a later run can recognize that it repeats this one. */
  command: string;
}
