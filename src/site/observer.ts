import type { Account } from '../gerrit/account.js';
import type { Note } from '../gerrit/note.js';

/** Is shown every note and account of a scan. */
export interface Observer {
  addNote(note: Note): void;
  addAccount(account: Account): void;
}
