import { parseServiceUserDb, SERVICE_USER_DB, serviceUserNames } from '../../gerrit/service-user-db.js';
import { type Commit, readCommits } from '../../git/commit.js';
import type { NoteIndex } from '../../site/index/note-index.js';
import { openAllProjects } from '../../site/other-project.js';
import { findServiceUserDb, readServiceUserBytes } from '../../site/service-users.js';
import type { Site, Unavailable } from '../../site/site.js';
import { isUnfinishedHalf } from '../record/progress.js';
import type { EditRequest } from '../request.js';
import { digestOf, readTrailers } from '../trailers.js';
import { type Branch, openBranch } from './branch.js';
import type { StoredServiceUsers } from './stored.js';

export const entryNamesIn = (bytes: Buffer | Unavailable): string[] =>
  Buffer.isBuffer(bytes) ? serviceUserNames(parseServiceUserDb(bytes)) : [];

export async function serviceUserBytesAt(
  { repository: { objects } }: Site,
  { tree }: Commit,
): Promise<Buffer | Unavailable> {
  const bytes = await readServiceUserBytes(objects, await findServiceUserDb(objects, tree));
  return Buffer.isBuffer(bytes) ? bytes : { unavailable: `${SERVICE_USER_DB} cannot be read: ${bytes.reason}` };
}

/** An edit in a clone never writes to a server's repository, nor the other way round. */
const mayWriteToSibling = (site: Site, sibling: Site): boolean =>
  site.isClone === sibling.isClone && site.isServed === sibling.isServed;

/** Loads serviceuser.db for an edit in All-Users. Also returns its branch, if the edit may write to it. */
export async function loadSiblingServiceUsers(
  site: Site,
  request: EditRequest,
  users: NoteIndex,
): Promise<{ serviceUsers: StoredServiceUsers; branches: Branch[] }> {
  const opened = await openAllProjects(site);
  if ('unavailable' in opened) {
    const dir = site.projectDir('allProjects');
    return { serviceUsers: { bytes: opened, dir, isWritable: false }, branches: [] };
  }
  const { site: projects, tip } = opened;
  const isWritable = mayWriteToSibling(site, projects);
  const { ref, digest } = await readTrailers(projects.repository.objects, tip.commit.oid);
  // Release 0.2.0 wrote no Idguard-Ref trailer, and kept no record of an unfinished edit.
  const isUnfinished = digest !== undefined && (ref === undefined || (await isUnfinishedHalf(site, tip.commit.oid)));
  const isResumed = isUnfinished && digest === digestOf(request);
  const bytes = await serviceUserBytesAt(projects, tip.commit);
  // A resumed edit starts from the file as it was before the first run, so that it has the same effects.
  const [parent] = isResumed ? await readCommits(projects.repository.objects, tip.commit.parents) : [];
  const resumedNames = parent && entryNamesIn(bytes);
  return {
    serviceUsers: { bytes: parent ? await serviceUserBytesAt(projects, parent) : bytes, dir: projects.dir, isWritable },
    branches: isWritable ? [{ ...openBranch(projects, tip), kind: 'service users', users, resumedNames }] : [],
  };
}
