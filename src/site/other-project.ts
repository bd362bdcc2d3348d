import { CONFIG_REF, EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import { ServiceUsers } from '../gerrit/service-user-db.js';
import { serviceUsersIn } from './service-users.js';
import type { SpecialProject } from './settings/gerrit-config.js';
import type { Site, Unavailable } from './site.js';
import type { StoredState } from './stored-state.js';
import { findTip, stateAt, type Tip } from './tip.js';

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

/** Returns the tip of the All-Users or All-Projects that belongs to this repository, or why it cannot be read. */
export async function siblingTip(site: Site, project: SpecialProject): Promise<Tip | Unavailable> {
  const sibling = await site.sibling(project);
  if ('unavailable' in sibling) return sibling;
  const ref = project === 'allUsers' ? EXTERNAL_IDS_REF : CONFIG_REF;
  return (await findTip(sibling, ref)) ?? { unavailable: `${sibling.dir} has no ${ref}` };
}

/** Opens the notes of the All-Users that belongs to this repository, or returns why they cannot be read. */
export async function openAllUsers(site: Site): Promise<StoredState | Unavailable> {
  const tip = await siblingTip(site, 'allUsers');
  return 'unavailable' in tip ? tip : stateAt(tip);
}

export const serviceUsersAt = async (tip: Tip | Unavailable): Promise<ServiceUsers> =>
  'unavailable' in tip ? new ServiceUsers(tip) : serviceUsersIn(tip.site.repository.objects, tip.commit.tree);

/** Returns undefined if All-Projects or its serviceuser.db cannot be read. */
export async function serviceUsersOf(allUsers: Site): Promise<ServiceUsers | undefined> {
  const serviceUsers = await serviceUsersAt(await siblingTip(allUsers, 'allProjects'));
  return serviceUsers.whyUnread ? undefined : serviceUsers;
}
