import { LIMITS } from '../../base/limits.js';
import { administratorRulesIn, allowedBy, type Group, groupsListedIn } from '../../gerrit/group.js';
import { readCommittedFiles } from '../../git/committed-files.js';
import type { ObjectVisitor } from '../../git/objects.js';
import { openAllProjects } from '../other-project.js';
import type { Site, Unavailable } from '../site.js';

/** The groups that the rules of All-Projects name. */
export interface AccessRules {
  groups: Group[];
  /** The groups that have administrateServer. */
  administrators: Group[];
}

export async function readAccessRules(allUsers: Site): Promise<AccessRules | Unavailable> {
  const projects = await openAllProjects(allUsers);
  if ('unavailable' in projects) return projects;
  const read = async (name: string): Promise<Buffer> => {
    let file: Buffer = Buffer.alloc(0);
    const visit: ObjectVisitor = ({ content }) => {
      file = content ?? file;
    };
    await readCommittedFiles(projects.site.repository, [projects.tip.commit.oid], name, visit, LIMITS.groupFileBytes);
    return file;
  };
  const groups = groupsListedIn(await read('groups'));
  const names = allowedBy(administratorRulesIn(await read('project.config')));
  return { groups, administrators: groups.filter(({ name }) => names.includes(name)) };
}
