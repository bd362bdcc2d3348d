import type { PeopleFile } from '../people/person.js';
import type { Draft } from './act/draft.js';
import type { ByAccount } from './alone/by-account.js';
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

export const belongsInAllProjects = (actions: Action[]): boolean =>
  actions.length > 0 && actions.every(({ isOnServiceUsers, line }) => isOnServiceUsers && !line);
