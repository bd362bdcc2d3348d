import { uniqBy } from 'es-toolkit';
import type { ReadableNote } from '../../gerrit/note.js';
import { accountHash, emailHash, groupHashes } from './hashes.js';
import type { NoteIndex } from './note-index.js';

/**
 * Returns the notes of these accounts, and the notes that could conflict with their logins. `emails` are further email
 * addresses that the logins send.
 */
export async function notesNearAccounts(
  index: NoteIndex,
  tree: string,
  accounts: number[],
  emails: string[] = [],
): Promise<ReadableNote[]> {
  const own = await index.find(tree, accounts.map(accountHash));
  const others = await index.find(tree, [...groupHashes(own), ...emails.map(emailHash)]);
  return uniqBy(own.concat(others), ({ entry }) => entry.path);
}
