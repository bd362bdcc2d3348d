import { dirname } from 'node:path';
import { DEFAULT_PROJECTS, findSite, type Project, projectDir, readSite, type Site } from './gerrit/site.js';
import { type Location, topDirectory } from './git/location.js';
import type { Repository } from './git/reader.js';
import { withRepository } from './git/repository.js';
import { type Overrides, readSettings, type Settings } from './settings.js';

export interface WorkspaceOptions extends Overrides {
  gerritSite?: string;
  /** Whether the name index may be written. Reading commands leave a repository untouched. */
  savesIndex?: boolean;
  onProgress?: (notesRead: number) => void;
}

/** An open repository, with everything that bears on its verdicts. */
export interface Workspace {
  repository: Repository;
  site: Site | undefined;
  settings: Settings;
  savesIndex: boolean;
  onProgress: ((notesRead: number) => void) | undefined;
}

export function withWorkspace<T>(
  location: Location,
  options: WorkspaceOptions,
  work: (workspace: Workspace) => Promise<T>,
): Promise<T> {
  return withRepository(location, (repository) => {
    const site = options.gerritSite === undefined ? findSite(location.gitDir) : readSite(options.gerritSite);
    const settings = readSettings(repository, site, options);
    return work({
      repository,
      site,
      settings,
      savesIndex: options.savesIndex ?? false,
      onProgress: options.onProgress,
    });
  });
}

/** Where one of the two projects should be: in the site, or else beside this repository. */
export function siblingDir({ site, repository }: Workspace, project: Project): string {
  return projectDir(site?.basePath ?? dirname(topDirectory(repository.location)), (site ?? DEFAULT_PROJECTS)[project]);
}
