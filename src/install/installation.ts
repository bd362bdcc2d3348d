import { readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { CannotRun } from '../errors.js';
import { ifPresent } from '../files.js';
import { findSite, GERRIT_HOOKS, isSite, projectDir, readSite, type Site } from '../gerrit/site.js';
import { findRepository, type Location, repositoryAt, topDirectory } from '../git/location.js';
import { withRepository } from '../git/repository.js';
import { GIT_HOOKS, type GitHook, type HookKind } from '../hook/kinds.js';
import { shellWord } from '../text.js';
import { launcherVersion } from './launcher.js';

export interface Slot {
  kind: HookKind;
  path: string;
}

/** Where hooks go for one repository or one Gerrit site. */
export interface Installation {
  /** Set only for the hooks of Gerrit's plugin. */
  site: Site | undefined;
  repositories: Location[];
  /** The hooks that belong here. */
  slots: Slot[];
  /** Every place where a hook of ours may be. */
  possibleSlots: Slot[];
  /** Reasons why installed hooks would guard nothing. */
  obstacles: string[];
  notices: string[];
}

export interface InstallationChoice {
  dir?: string;
  gerritSite?: string;
  hook?: GitHook;
}

function ofSite(site: Site): Installation {
  const obstacles: string[] = [];
  const plugins = ifPresent(() => readdirSync(join(site.dir, 'plugins'))) ?? [];
  if (!plugins.some((name) => /^hooks(-.*)?\.jar$/.test(name))) {
    obstacles.push('the site has no hooks plugin (plugins/hooks.jar), without which Gerrit runs no hooks');
  }
  const repositories = [site.allUsers, site.allProjects].flatMap((project) => {
    const dir = projectDir(site.basePath, project);
    const location = repositoryAt(dir);
    if (!location) obstacles.push(`there is no repository at ${dir}; check gerrit.basePath`);
    return location ?? [];
  });
  const slots = GERRIT_HOOKS.map((kind) => ({ kind, path: site.hookPath(kind) }));
  return { site, repositories, slots, possibleSlots: slots, obstacles, notices: [] };
}

async function ofRepository(location: Location, chosen: GitHook | undefined): Promise<Installation> {
  const hooksPath = await withRepository(location, async ({ git, config }) =>
    git ? git.query(['config', '--path', '--get', 'core.hooksPath']) : config.get('core.hookspath'),
  );
  const possibleSlots = GIT_HOOKS.map((kind) => {
    // A relative core.hooksPath starts where the hook runs.
    const start = kind === 'pre-push' ? topDirectory(location) : location.gitDir;
    return { kind, path: join(hooksPath ? resolve(start, hooksPath) : join(location.commonDir, 'hooks'), kind) };
  });
  const installed = possibleSlots.filter(({ path }) => launcherVersion(path) !== undefined).map(({ kind }) => kind);
  const usual = location.workTree ? 'pre-push' : 'pre-receive';
  const isInstalledForThis = installed.some((kind) => (kind === 'pre-push') === (usual === 'pre-push'));
  const kinds = [...installed, chosen ?? (isInstalledForThis ? [] : usual)].flat();

  const notices = hooksPath
    ? ['core.hooksPath is set: the hook guards every repository that shares that directory']
    : [];
  const site = findSite(location.gitDir);
  if (site) {
    notices.push(
      `Gerrit does not run a repository's own hooks. To guard Gerrit: idguard install --gerrit-site ${shellWord(site.dir)}`,
    );
  }
  const slots = possibleSlots.filter(({ kind }) => kinds.includes(kind));
  return { site: undefined, repositories: [location], slots, possibleSlots, obstacles: [], notices };
}

export async function findInstallation({ dir, gerritSite, hook }: InstallationChoice): Promise<Installation> {
  if (gerritSite !== undefined) {
    if (dir !== undefined || hook) throw new CannotRun('--gerrit-site goes with neither a repository nor --hook');
    return ofSite(readSite(gerritSite));
  }
  // A named directory must be the repository itself, so that a typo cannot put a hook into one further up.
  const location = dir === undefined ? findRepository(undefined) : repositoryAt(dir);
  if (location) return ofRepository(location, hook);
  const path = resolve(dir ?? '.');
  throw new CannotRun(`${path} is not a git repository${isSite(path) ? '. For a Gerrit site, use --gerrit-site' : ''}`);
}
