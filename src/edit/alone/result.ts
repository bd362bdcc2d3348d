import type { Advice } from '../../base/advice.js';
import type { Effect } from '../../gerrit/login/effects.js';
import type { ReadableNote } from '../../gerrit/note.js';
import type { NewNote } from '../act/tree-writer.js';
import type { Change } from '../outcome.js';

/** What an edit does to the accounts that bear on no others. It is judged already, and the draft lacks it. */
export interface EditedAlone {
  accounts: ReadonlySet<number>;
  /** Those of them whose logins were compared. */
  compared: ReadonlySet<number>;
  /** Paths. */
  removals: string[];
  additions: NewNote[];
  effects: Effect[];
  /** The accounts whose LDAP groups will be looked up by another name. */
  renamed: number[];
  notices: Advice[];
  reindex: number[];
  changeCount: number;
  /** Makes them anew, as they are not kept. The tree must be written. */
  changes(): Iterable<Change>;
  /** Makes them anew too. */
  notesAfter(account: number): ReadableNote[];
}
