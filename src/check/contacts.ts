// Finds the people behind the accounts of a report, so that an admin can write to them.

import { groupBy } from '../base/collections.js';
import { type Contact, contactOf } from '../gerrit/account.js';
import { accountOf } from '../gerrit/note.js';
import { isStray } from '../gerrit/placement.js';
import { accountsIn } from '../site/accounts/accounts.js';
import { accountHash } from '../site/index/hashes.js';
import type { NoteIndex } from '../site/index/note-index.js';
import type { Site } from '../site/site.js';

/** `users` is All-Users, and `tree` holds its external IDs. */
export async function readContacts(
  ids: number[],
  users: Site,
  index: NoteIndex,
  tree: string,
): Promise<Map<number, Contact>> {
  const [stored, notes] = await Promise.all([accountsIn(users).read(ids), index.find(tree, ids.map(accountHash))]);
  const notesByAccount = groupBy(
    notes.filter((note) => !isStray(note)),
    accountOf,
  );
  return new Map(ids.map((id) => [id, contactOf(stored.get(id)?.config, notesByAccount.get(id) ?? [])]));
}
