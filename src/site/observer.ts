import type { Account } from '../gerrit/account.js';
import type { Note } from '../gerrit/note.js';

/** Receives every note and account that a scan reads. */
export interface Observer {
  addNote(note: Note): void;
  addAccount(account: Account): void;
}
