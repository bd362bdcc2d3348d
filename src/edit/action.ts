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

export const belongsInAllProjects = (actions: Action[]): boolean =>
  actions.length > 0 && actions.every(({ isOnServiceUsers, line }) => isOnServiceUsers && !line);
