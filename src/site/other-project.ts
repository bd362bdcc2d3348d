import { CONFIG_REF, EXTERNAL_IDS_REF, type GuardedRef } from '../gerrit/refs.js';
import { type ServiceUsers, serviceUserDbIn, serviceUsersAmong } from './service-users.js';
import type { Site, Unavailable } from './site.js';
import { type StoredState, stateAt } from './stored-state.js';
import { findTip, type Tip } from './tip.js';

/** An edit in a clone never writes to a server's repository, nor the other way round. */
export const mayWriteToSibling = (site: Site, sibling: Site): boolean =>
  site.isClone === sibling.isClone && site.isServed === sibling.isServed;

/** Returns this repository, and the other one of All-Users and All-Projects if edits here may write to it. */
export async function repositoriesOf(site: Site): Promise<Site[]> {
  const isOther = ({ repository }: Site): boolean =>
    repository.location.commonDir !== site.repository.location.commonDir;
  const other = await site.sibling((await findTip(site, EXTERNAL_IDS_REF)) ? 'allProjects' : 'allUsers');
  return 'unavailable' in other || !isOther(other) || !mayWriteToSibling(site, other) ? [site] : [site, other];
}

async function withTip(site: Site | Unavailable, ref: GuardedRef): Promise<{ site: Site; tip: Tip } | Unavailable> {
  if ('unavailable' in site) return site;
  const tip = await findTip(site, ref);
  return tip ? { site, tip } : { unavailable: `${site.dir} has no ${ref}` };
}

/** Opens the notes of the All-Users that belongs to this repository, or returns why they cannot be read. */
export async function openAllUsers(site: Site): Promise<StoredState | Unavailable> {
  const users = await withTip(await site.sibling('allUsers'), EXTERNAL_IDS_REF);
  return 'unavailable' in users ? users : stateAt(users.site, users.tip);
}

/** Returns undefined if All-Projects or its serviceuser.db cannot be read. */
export async function serviceUsersOf(allUsers: Site): Promise<ServiceUsers | undefined> {
  const projects = await openAllProjects(allUsers);
  if ('unavailable' in projects) return undefined;
  const db = await serviceUserDbIn(projects.site.repository.objects, projects.tip.commit.tree);
  return 'problem' in db ? undefined : serviceUsersAmong(db.owners);
}

/** Opens the All-Projects that belongs to this repository, or returns why it cannot be read. */
export const openAllProjects = async (allUsers: Site): Promise<{ site: Site; tip: Tip } | Unavailable> =>
  withTip(await allUsers.sibling('allProjects'), CONFIG_REF);
