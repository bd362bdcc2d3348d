import type { PeopleFile } from '../people/person.js';
import type { Draft } from './act/draft.js';
import type { Intent } from './needs.js';
import type { EditOutcome } from './outcome.js';

/** One edit command, or one line of a plan. It changes the draft, and reads and writes nothing else. */
export interface Action extends Intent {
  apply(draft: Draft): void;
  /** What it does in All-Projects, where notes are only read. Without this it cannot be run there. */
  applyInAllProjects?(draft: Draft): void;
  /** True if it edits nothing but serviceuser.db. Only as a line of a plan may it be run in All-Users. */
  isOnServiceUsers?: boolean;
}

export interface EditRequest {
  actions: Action[];
  amend?: boolean;
  dryRun?: boolean;
  /** The commit that a plan was made from. */
  planBase?: string;
  people?: PeopleFile;
  /** Is told the outcome when only the refs are left to move. */
  beforeRefsMove?(outcome: EditOutcome): void;
}

export const belongsInAllProjects = (actions: Action[]): boolean =>
  actions.length > 0 && actions.every(({ isOnServiceUsers, line }) => isOnServiceUsers && !line);
