// Finds the people behind the accounts of a report, so that an admin can write to them.

import { groupBy } from '../base/collections.js';
import { emailsOf } from '../gerrit/account.js';
import { nameOf } from '../gerrit/key.js';
import { accountOf, isUsername } from '../gerrit/note.js';
import { isStray } from '../gerrit/placement.js';
import { accountsIn } from '../site/accounts/accounts.js';
import { accountHash } from '../site/index/hashes.js';
import type { NoteIndex } from '../site/index/note-index.js';
import type { Site } from '../site/site.js';

export interface Contact {
  fullName: string | undefined;
  username: string | undefined;
  /** The preferred email address, or else one from an external ID. */
  email: string | undefined;
  /** Undefined if the account's ref is not there, or cannot be read. */
  isActive: boolean | undefined;
}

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
  const contactOf = (id: number): Contact => {
    const config = stored.get(id)?.config;
    const ownNotes = notesByAccount.get(id) ?? [];
    const username = ownNotes.find(isUsername);
    return {
      fullName: config?.fullName,
      username: username && nameOf(username.content.key),
      email: config?.preferredEmail ?? emailsOf(ownNotes)[0],
      isActive: config?.isActive,
    };
  };
  return new Map(ids.map((id) => [id, contactOf(id)]));
}
