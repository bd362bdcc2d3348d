// Reads serviceuser.db, for an edit or a plan in either repository.

import { idguardCommand } from '../../advice/idguard.js';
import { CannotRun } from '../../base/errors.js';
import { ruleContext } from '../../check/notes-check.js';
import type { ServiceUserOwners } from '../../gerrit/service-user.js';
import { parseServiceUserDb, SERVICE_USER_DB, serviceUserOwners } from '../../gerrit/service-user-db.js';
import type { Commit } from '../../git/commit.js';
import type { PeopleFile } from '../../people/person.js';
import type { NoteIndex } from '../../site/index/note-index.js';
import { mayWriteToSibling, openAllProjects, openAllUsers } from '../../site/other-project.js';
import { findServiceUserDb, readServiceUserBytes } from '../../site/service-users.js';
import type { Site, Unavailable } from '../../site/site.js';
import type { Needs } from '../needs.js';
import { type Branch, type OpenBranch, openBranch } from './branch.js';
import { readNamed } from './notes.js';
import type { Stored, StoredServiceUsers } from './stored.js';

export const entriesIn = (bytes: Buffer | Unavailable | undefined): ServiceUserOwners[] =>
  Buffer.isBuffer(bytes) ? serviceUserOwners(parseServiceUserDb(bytes)) : [];

export const entryNamesIn = (bytes: Buffer | Unavailable): string[] => entriesIn(bytes).map(({ entry }) => entry);

/** Names the username of every service user, so that each entry can be compared with its account. */
export const needsOfServiceUsers = ({ bytes }: StoredServiceUsers): Needs => ({
  keys: entryNamesIn(bytes).map((name) => `username:${name}`),
});

async function serviceUserBytesAt({ repository: { objects } }: Site, { tree }: Commit): Promise<Buffer | Unavailable> {
  const bytes = await readServiceUserBytes(objects, await findServiceUserDb(objects, tree));
  return Buffer.isBuffer(bytes) ? bytes : { unavailable: `${SERVICE_USER_DB} cannot be read: ${bytes.reason}` };
}

/** Loads serviceuser.db for an edit in All-Users. Also returns its branch, if the edit may write to it. */
export async function loadSiblingServiceUsers(
  site: Site,
  users: NoteIndex,
): Promise<{ serviceUsers: StoredServiceUsers; branches: Branch[] }> {
  const opened = await openAllProjects(site);
  if ('unavailable' in opened) {
    const dir = site.projectDir('allProjects');
    return { serviceUsers: { bytes: opened, dir, isWritable: false }, branches: [] };
  }
  const { site: projects, tip } = opened;
  const isWritable = mayWriteToSibling(site, projects);
  return {
    serviceUsers: { bytes: await serviceUserBytesAt(projects, tip.commit), dir: projects.dir, isWritable },
    branches: isWritable ? [{ ...openBranch(projects, tip), kind: 'service users', users }] : [],
  };
}

export function refusePeopleInAllProjects(people: PeopleFile | undefined): void {
  if (people) throw new CannotRun('--people only works in All-Users, because the logins are stored there');
}

/** Reads serviceuser.db in All-Projects, and from All-Users the notes that `needsOf` names. */
export async function readAllProjects(
  { site, tip }: OpenBranch,
  needsOf: (serviceUsers: StoredServiceUsers) => Needs[],
): Promise<{ stored: Stored; users: NoteIndex | Unavailable }> {
  const users = await openAllUsers(site);
  const serviceUsers = { bytes: await serviceUserBytesAt(site, tip.commit), dir: site.dir, isWritable: true };
  const stored: Stored = {
    ...(await readNamed(users, needsOf(serviceUsers))),
    site,
    command: (command) => idguardCommand(site, command),
    accounts: new Map(),
    serviceUsers,
    changedSincePlan: new Set(),
    context: ruleContext(site, site.mode, () => undefined),
  };
  return { stored, users };
}
