import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import type { NoteIndex } from './index/note-index.js';
import type { Site, Unavailable } from './site.js';
import { findTip } from './tip.js';

/** The notes of the All-Users that goes with this repository, or why they cannot be read. */
export async function openAllUsers(site: Site): Promise<NoteIndex | Unavailable> {
  const users = await site.sibling('allUsers');
  if ('unavailable' in users) return users;
  const tip = await findTip(users, EXTERNAL_IDS_REF);
  return tip ? users.openNotes(tip.commit.tree, true) : { unavailable: `${users.dir} has no ${EXTERNAL_IDS_REF}` };
}
