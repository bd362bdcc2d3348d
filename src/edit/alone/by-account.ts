import type { Edit } from '../../advice/edit.js';
import { idPrefixOf } from '../../gerrit/directory.js';
import { externalIdOf, externalIdText } from '../../gerrit/external-id.js';
import { noteId } from '../../gerrit/key.js';
import type { LoginContext } from '../../gerrit/login/login-site.js';
import type { FiledNote, ReadableNote } from '../../gerrit/note.js';
import { VISIBLE } from '../../gerrit/notes-layout.js';
import { objectId } from '../../git/new-objects.js';
import { FILE_MODE } from '../../git/tree.js';
import type { Action } from '../action.js';
import type { Change } from '../outcome.js';

/** With fewer, reading every account costs more than it saves. */
export const FEWEST_EDITED_ALONE = 1000;

/** One note of an account, before an edit and after it. */
export interface NoteTurn {
  action: Change['action'];
  before?: ReadableNote;
  after?: NewNote;
}

/** With its text, unless the repository has that already. */
export type NewNote = FiledNote<ReadableNote> & { text?: string };

export type Wanted = Pick<Extract<Edit, { kind: 'add' }>, 'key' | 'email'>;

/** The part of a request that can be split by account. */
export interface ByAccount {
  accounts: number[];
  /** The number of a plan's edits in it. */
  edits: number;
  /** Every key and address that the account is to get or to lose, whatever its notes are. */
  wantedBy(account: number): Wanted[];
  /** Undefined unless the account is just as expected. `context` has the mode to file new notes for. */
  turnsOf(account: number, notes: ReadableNote[], context: LoginContext): NoteTurn[] | undefined;
  /** All the actions of the request, in their order, without those for these accounts. */
  actionsWithout(done: ReadonlySet<number>): Iterable<Action>;
}

/** True if the note is byte for byte what Gerrit writes for its key, account and address, so that none need be kept. */
export const isAsGerritWrites = ({ entry, content: { key, account, email } }: ReadableNote): boolean =>
  objectId('blob', externalIdText(key, account, email)) === entry.oid;

export function noteWith({ key, email }: Wanted, account: number, { mode }: LoginContext): NewNote {
  const [text, id] = [externalIdText(key, account, email), noteId(key, mode)];
  const content = externalIdOf(key, account, email, undefined);
  if (!content.ids) content.id = id;
  const [oid, idPrefix] = [objectId('blob', text), idPrefixOf(id)];
  return { entry: { kind: 'file', path: id, mode: FILE_MODE, oid, id, visibility: VISIBLE, idPrefix }, content, text };
}
