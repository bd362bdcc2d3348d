import { CONFIG_REF, EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import type { NoteIndex } from './index/note-index.js';
import type { Site, Unavailable } from './site.js';
import { findTip, type Tip } from './tip.js';

/** The notes of the All-Users that goes with this repository, or why they cannot be read. */
export async function openAllUsers(site: Site): Promise<NoteIndex | Unavailable> {
  const users = await site.sibling('allUsers');
  if ('unavailable' in users) return users;
  const tip = await findTip(users, EXTERNAL_IDS_REF);
  return tip
    ? users.openNotes(tip.commit.tree, 'accepted')
    : { unavailable: `${users.dir} has no ${EXTERNAL_IDS_REF}` };
}

/** The All-Projects that goes with this repository, or why it cannot be read. */
export async function openAllProjects(users: Site): Promise<{ site: Site; tip: Tip } | Unavailable> {
  const site = await users.sibling('allProjects');
  if ('unavailable' in site) return site;
  const tip = await findTip(site, CONFIG_REF);
  return tip ? { site, tip } : { unavailable: `${site.dir} has no ${CONFIG_REF}` };
}
