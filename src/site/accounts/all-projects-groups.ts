import { LimitExceeded } from '../../base/errors.js';
import { formatBytes, LIMITS } from '../../base/limits.js';
import { administratorRulesIn, allowedBy, type Group, groupsListedIn } from '../../gerrit/group.js';
import { readCommittedFiles } from '../../git/commit.js';
import type { ObjectVisitor } from '../../git/objects.js';
import type { Repository } from '../../git/repository.js';
import { openAllProjects } from '../other-project.js';
import type { Site, Unavailable } from '../site.js';

/** The groups that the rules of All-Projects name. */
export interface AllProjectsGroups {
  groups: Group[];
  /** The groups that have administrateServer. */
  administrators: Group[];
}

/** Reads a file of a project's refs/meta/config. A file that does not exist is empty. */
export async function readProjectFile(
  store: Pick<Repository, 'objects' | 'git'>,
  commit: string,
  name: string,
): Promise<Buffer> {
  let file: Buffer | undefined = Buffer.alloc(0);
  const visit: ObjectVisitor = ({ content }) => {
    file = content && Buffer.from(content);
  };
  await readCommittedFiles(store, [commit], name, visit, LIMITS.groupFileBytes);
  if (!file)
    throw new LimitExceeded(
      `the file "${name}" of a project is larger than the limit of ${formatBytes(LIMITS.groupFileBytes)}`,
    );
  return file;
}

export async function readAllProjectsGroups(allUsers: Site): Promise<AllProjectsGroups | Unavailable> {
  const projects = await openAllProjects(allUsers);
  if ('unavailable' in projects) return projects;
  const read = (name: string): Promise<Buffer> =>
    readProjectFile(projects.site.repository, projects.tip.commit.oid, name);
  const groups = groupsListedIn(await read('groups'));
  const names = allowedBy(administratorRulesIn(await read('project.config')));
  return { groups, administrators: groups.filter(({ name }) => names.includes(name)) };
}
