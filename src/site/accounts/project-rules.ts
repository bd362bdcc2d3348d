// Reads the access rules of every project on the server.

import { type Dirent, readdirSync } from 'node:fs';
import { join, relative } from 'node:path';
import { chunk } from 'es-toolkit';
import { compareText, memoizeByObject } from '../../base/collections.js';
import { realPath, statIfPresent } from '../../base/files.js';
import { formatNumber, messageOf } from '../../base/messages.js';
import { type AccessRule, accessRulesIn, groupsListedIn } from '../../gerrit/group.js';
import { CONFIG_REF } from '../../gerrit/refs.js';
import { CatFile } from '../../git/cat-file.js';
import type { Git } from '../../git/command.js';
import { type ObjectSource, readAccessFiles } from '../../git/commit.js';
import { type Location, repositoryAt } from '../../git/location.js';
import { refsOf } from '../../git/open.js';
import { readConfigEntries } from '../../git/repository.js';
import type { Site, Unavailable } from '../site.js';

/** One git process reads this many projects. It looks for each object in all of them, so more would be slower. */
const PROJECTS_AT_ONCE = 50;

interface Project {
  name: string;
  location: Location;
}

/** Without `rules`, this is a project that cannot be read, or a directory that may have projects in it. */
export interface ProjectRules {
  name: string;
  rules?: AccessRule[];
  /** Why it cannot be read. */
  reason?: string;
}

/** Like Gerrit, this follows symbolic links, and does not look inside a bare repository. */
function* projectsUnder(basePath: string, dir: string, visited: Set<string>): Generator<Project | ProjectRules> {
  const name = relative(basePath, dir).replace(/\.git$/, '') || dir;
  let entries: Dirent[];
  try {
    const stats = statIfPresent(dir);
    if (!stats && dir !== basePath) return yield { name, reason: 'it is a symbolic link to nothing' };
    if (!stats?.isDirectory() || visited.has(realPath(dir))) return;
    visited.add(realPath(dir));
    const location = dir === basePath ? undefined : repositoryAt(dir);
    if (location) yield { name, location };
    if (location && !location.workTree) return;
    if (!location && dir !== basePath && dir.endsWith('.git'))
      return yield { name, reason: 'it is not a complete git repository' };
    entries = readdirSync(dir, { withFileTypes: true });
  } catch (error) {
    return yield { name, reason: messageOf(error) };
  }
  for (const entry of entries)
    if (!entry.isFile() && entry.name !== '.git') yield* projectsUnder(basePath, join(dir, entry.name), visited);
}

/** Reads the groups that a project's rules name, and its project.config, from a commit of its refs/meta/config. */
export async function readProjectConfig(source: ObjectSource, commit: string) {
  const files = await Promise.all(['groups', 'project.config'].map((name) => readAccessFiles(source, [commit], name)));
  const [groups, config] = files.flat() as [Buffer, Buffer];
  return { groups: groupsListedIn(groups), config };
}

async function readProject({ name, location }: Project, git: Git, objects: CatFile): Promise<ProjectRules> {
  try {
    const commit = refsOf(git.at(location), location, new Map(readConfigEntries(location))).get(CONFIG_REF);
    if (!commit) return { name, rules: [] };
    const { groups, config } = await readProjectConfig({ objects, git }, commit);
    const rules = accessRulesIn(config, groups);
    return 'problem' in rules
      ? { name, reason: `its project.config cannot be parsed: ${rules.reason}` }
      : { name, rules };
  } catch (error) {
    return { name, reason: messageOf(error) };
  }
}

/** Reads several projects with one git process, because a process for each would take minutes on a large site. */
async function readProjects(ownGit: Git, projects: Project[]): Promise<ProjectRules[]> {
  const git = ownGit.withObjectsOf(projects.map(({ location }) => location));
  const objects = new CatFile(git, 'round-trips');
  const results = await Promise.all(projects.map((project) => readProject(project, git, objects)));
  await objects.close();
  // One corrupt project can end the shared process, so each project that failed is read again by itself.
  for (const [place, project] of projects.length > 1 ? projects.entries() : [])
    if (!results[place]?.rules) results.splice(place, 1, ...(await readProjects(ownGit, [project])));
  return results;
}

export const projectRulesOf = memoizeByObject(async (site: Site): Promise<ProjectRules[] | Unavailable> => {
  const { gerrit, repository } = site;
  if (!gerrit || !repositoryAt(gerrit.projectDir('allUsers')))
    return { unavailable: "the site's projects are not on this host" };
  if (!repository.git) return { unavailable: 'that needs the git program' };
  site.showProgress('listing the projects');
  const visited = new Set<string>();
  const found = gerrit.basePaths.flatMap((basePath) => [...projectsUnder(basePath, basePath, visited)]);
  const results: ProjectRules[] = found.filter((each) => 'reason' in each);
  const projects = found.filter((each) => 'location' in each);
  for (const batch of chunk(projects, PROJECTS_AT_ONCE)) {
    site.showProgress(
      `reading the access rules: ${formatNumber(results.length)} of ${formatNumber(found.length)} projects`,
    );
    results.push(...(await readProjects(repository.git, batch)));
  }
  return results.sort((left, right) => compareText(left.name, right.name));
});
