// An undo goes through the same steps as any other edit. This file lists all that those steps do differently for it.

import type { Intent } from './needs.js';

interface Handling {
  /** Whether preferred email addresses and service users follow the notes. An undo restores them by itself. */
  updatesDependents: boolean;
  /** Whether a file that hides other notes may be put back at its old path, beside a note with the same note ID. */
  mayRestoreHidingFiles: boolean;
  /** Whether any external ID may overwrite another spelling. An undo only brings back those that the site has had. */
  mayOverwriteAnyName: boolean;
  /** Whether to report what works again because a note is removed. Removing what an edit has added repairs nothing. */
  confirmsRepairs: boolean;
  /** Whether a migration's notes may all be in place already. Those of a migration that is undone never are. */
  mayBeMigratedAlready: boolean;
  /** Whether a change of provider is a return to the old one, whose logins send the names that are being restored. */
  triesRestoredLoginNames: boolean;
  /** Whether the errors of the result are listed as conflicts, each with a command that resolves it. */
  listsConflicts: boolean;
}

const ORDINARY_EDIT: Handling = {
  updatesDependents: true,
  mayRestoreHidingFiles: false,
  mayOverwriteAnyName: false,
  confirmsRepairs: true,
  mayBeMigratedAlready: true,
  triesRestoredLoginNames: false,
  listsConflicts: false,
};

const UNDO: Handling = {
  updatesDependents: false,
  mayRestoreHidingFiles: true,
  mayOverwriteAnyName: true,
  confirmsRepairs: false,
  mayBeMigratedAlready: false,
  triesRestoredLoginNames: true,
  listsConflicts: true,
};

/** Returns the commit that these actions undo, if they are an undo. */
export const undoneCommitOf = (actions: Intent[]): string | undefined =>
  actions.find(({ undoes }) => undoes)?.undoes?.commit;

export const handlingOf = (actions: Intent[]): Handling => (undoneCommitOf(actions) ? UNDO : ORDINARY_EDIT);
