import type { Command } from '../../advice/edit.js';
import type { Note, ReadableNote } from '../../gerrit/note.js';
import type { RuleContext } from '../../rules/rule.js';
import type { StoredAccount } from '../../site/accounts/accounts.js';
import type { Site, Unavailable } from '../../site/site.js';

export interface StoredNotes {
  notes: Note[];
  /** The bytes of the notes that are not plain (see `isPlain`), by blob ID. */
  bytes: Map<string, Buffer>;
  /**
   * The notes that a migration moves and that are not in `notes`. They are unrelated to those, so no action reads them.
   */
  notesToMigrate: ReadableNote[];
  hiddenNoteCount: number;
  /** Set if there is no All-Users to read. */
  whyNoNotes?: string;
}

export interface StoredServiceUsers {
  bytes: Buffer | Unavailable;
  /** Where All-Projects is, or should be. */
  dir: string;
  isWritable: boolean;
}

/** All the stored data that the actions of one batch may read, in memory. */
export interface Stored extends StoredNotes {
  accounts: Map<number, StoredAccount>;
  serviceUsers: StoredServiceUsers;
  /** The accounts that have changed since the plan was made. */
  changedSincePlan: ReadonlySet<number>;
  context: RuleContext;
  site: Site;
  command(command: Command): string | undefined;
}
