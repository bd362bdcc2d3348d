import type { Mode } from '../gerrit/mode.js';
import type { Finding } from '../report/types.js';

export interface Change {
  /** `merge` deletes a byte-for-byte copy of a note that stays. */
  action: 'move' | 'recode' | 'merge' | 'remove' | 'rename' | 'register';
  key: string | null;
  newKey?: string;
  account: number | null;
  from: string | null;
  to: string | null;
}

export interface DuplicateEntry {
  key: string;
  account: number;
  path: string;
  /** All those of the account. */
  emails: string[];
  /** Each of these would take this note out of the clash. */
  commands: string[];
}

/** What `--format json` prints for every edit. */
export interface EditResult {
  version: 1;
  /** False when the edit was refused, or when errors remain that need a person. */
  ok: boolean;
  dryRun: boolean;
  mode: Mode;
  ref: string;
  /** Why nothing was written. */
  refusal: string | null;
  oldCommit: string;
  /** Null unless a commit was written. */
  newCommit: string | null;
  /** HEAD, or the ref that was or would be moved. */
  movedRef: string | null;
  changes: Change[];
  findings: Finding[];
  duplicates: DuplicateEntry[][];
  notices: string[];
  /** What remains to do, in order. */
  next: string[];
  undo: string | null;
}

/** An edit that must not be made: exit status 1. */
export class Refusal extends Error {
  constructor(
    message: string,
    readonly details: Partial<Pick<EditResult, 'findings' | 'duplicates'>> = {},
  ) {
    super(message);
  }
}
