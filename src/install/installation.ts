import { readdirSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { uniq } from 'es-toolkit';
import { programName, shellLine } from '../advice/shell.js';
import { ifPresent, isOwnerOf, readIfPresent, realPath } from '../base/files.js';
import { Advice, CannotRun } from '../base/messages.js';
import { findRepository, type Location, repositoryAt, topDirectory } from '../git/location.js';
import { openRepository } from '../git/open.js';
import { GerritConfig, isGerritSite, PROJECTS } from '../site/settings/gerrit-config.js';
import { GERRIT_HOOKS, GIT_HOOKS, type GitHook } from '../site/settings/hook-kinds.js';
import type { SiteOptions } from '../site/site.js';
import { environmentWithHome } from './disk-changes.js';
import { isInstalled, type LauncherSettings, launcherOf, launcherVariable, type Slot } from './launcher.js';
import { hasBundledNode } from './program-files.js';

/** Where hooks go for one repository or one Gerrit site. */
export interface Installation extends LauncherSettings {
  repositories: Location[];
  /** The hooks that are installed or are to be installed. */
  slots: Slot[];
  /** Every path at which an idguard hook may be. */
  possibleSlots: Slot[];
  /** Reasons why the hooks would check nothing even if they are installed. */
  obstacles: string[];
  notices: Advice[];
}

export interface InstallRequest extends SiteOptions {
  dir?: string;
  dryRun?: boolean;
  hook?: GitHook;
  watch?: boolean;
  replica?: boolean;
  bundleNode?: boolean;
}

export const directoriesOf = (slots: Slot[]): string[] => uniq(slots.map(({ path }) => dirname(path)));

/** The options that open a repository as its hooks do. */
export const hookOptions = ({ gerrit, siteDir }: Installation): SiteOptions => ({
  gerritSite: gerrit?.dir,
  likelySite: siteDir,
});

type HookPlaces = Omit<Installation, 'bundlesNode'>;

function hookPlacesOfSite(gerrit: GerritConfig, watch: boolean): HookPlaces {
  const obstacles = gerrit.hasPlugin('hooks')
    ? []
    : [
        'the site does not have the hooks plugin (plugins/hooks.jar). Without that plugin Gerrit runs no hooks, so no push is checked',
      ];
  // While an image is built, the volume for the repositories is empty. The hooks check whatever it gets later.
  const isEmpty = gerrit.basePaths.every((dir) => ifPresent(() => readdirSync(dir))?.length === 0);
  const notices = isEmpty ? [new Advice('the site has no repositories yet, so the hooks were not tested')] : [];
  const repositories = PROJECTS.flatMap((project) => {
    const location = repositoryAt(gerrit.projectDir(project));
    if (!location && !isEmpty)
      obstacles.push(`there is no repository at ${gerrit.projectDir(project)}. Check gerrit.basePath in gerrit.config`);
    return location ?? [];
  });
  const possibleSlots = GERRIT_HOOKS.map((kind) => ({ kind, path: gerrit.hookPath(kind) }));
  const slots = possibleSlots.filter((slot) => slot.kind !== 'ref-updated' || watch || isInstalled(slot));
  return { gerrit, isReplica: false, repositories, slots, possibleSlots, obstacles, notices };
}

/** Hooks run as the repository's owner, so that user's global settings count, and not the installer's. */
function ownersEnvironment({ commonDir }: Location): NodeJS.ProcessEnv {
  if (isOwnerOf(commonDir)) return {};
  const passwd = readIfPresent('/etc/passwd')?.toString() ?? '';
  const users = passwd.split('\n').map((line) => line.split(':'));
  const home = users.find((fields) => fields[2] === String(statSync(commonDir).uid))?.[5];
  return environmentWithHome(home);
}

export async function gitHookSlots(location: Location): Promise<Slot[]> {
  const { git, config, close } = await openRepository(location);
  const query = git?.query(['config', '--path', '--get', 'core.hooksPath'], { env: ownersEnvironment(location) });
  const hooksPath = await Promise.resolve(query ?? config.get('core.hookspath')).finally(close);
  return GIT_HOOKS.map((kind) => {
    // A relative core.hooksPath is resolved against the directory in which the hook runs.
    const start = kind === 'pre-push' ? topDirectory(location) : location.gitDir;
    return { kind, path: join(hooksPath ? resolve(start, hooksPath) : join(location.commonDir, 'hooks'), kind) };
  });
}

async function hookPlacesOfRepository(location: Location, { hook, replica }: InstallRequest): Promise<HookPlaces> {
  if (replica && (location.workTree || hook === 'pre-push'))
    throw new CannotRun('--replica only works in a bare repository that receives pushes');
  const possibleSlots = await gitHookSlots(location);
  const installed = possibleSlots.filter(isInstalled);
  const defaultKind = location.workTree ? 'pre-push' : 'pre-receive';
  const hasHookOnThisSide = installed.some(({ kind }) => (kind === 'pre-push') === (defaultKind === 'pre-push'));
  const wanted = hook ?? (hasHookOnThisSide ? undefined : defaultKind);
  const slots = possibleSlots.filter((slot) => installed.includes(slot) || slot.kind === wanted);

  const notices = directoriesOf(slots)
    .filter((dir) => realPath(dir) !== join(realPath(location.commonDir), 'hooks'))
    .map((dir) => new Advice(`the hook runs for every repository that uses the hooks directory ${realPath(dir)}`));
  const savedSite = installed.map((slot) => launcherVariable(launcherOf(slot), 'site')).find(Boolean);
  const servingSite = GerritConfig.serving(location.gitDir, savedSite)?.dir;
  const siteDir = servingSite ?? savedSite;
  const isReplica = replica || installed.some((slot) => launcherVariable(launcherOf(slot), 'replica'));
  if (isReplica)
    notices.push(
      new Advice('this repository is set up as a replica: the hook logs problems, and never rejects a push'),
    );
  else if (servingSite)
    notices.push(
      new Advice(
        "Gerrit does not run a repository's own hooks, so this hook only checks pushes that bypass Gerrit. To check pushes through Gerrit, run",
        shellLine([programName(), 'install', '--gerrit-site', servingSite]),
      ),
    );
  return { siteDir, isReplica, repositories: [location], slots, possibleSlots, obstacles: [], notices };
}

async function findHookPlaces(request: InstallRequest): Promise<HookPlaces> {
  const { dir, gerritSite, hook, watch = false, replica } = request;
  if (gerritSite !== undefined) {
    if (dir !== undefined || hook)
      throw new CannotRun('--gerrit-site cannot be combined with a repository or with --hook');
    if (replica)
      throw new CannotRun(
        "--replica needs a repository instead of --gerrit-site, because replication runs git's hooks and not Gerrit's",
      );
    return hookPlacesOfSite(new GerritConfig(gerritSite), watch);
  }
  if (watch) throw new CannotRun('--watch needs --gerrit-site');
  // A given directory must be the repository itself, so that a typo cannot install a hook in a parent repository.
  const location = dir === undefined ? findRepository(undefined) : repositoryAt(dir);
  if (location) return hookPlacesOfRepository(location, request);
  const path = resolve(dir ?? '.');
  throw new CannotRun(
    `${path} is not a git repository${isGerritSite(path) ? '. For a Gerrit site, use --gerrit-site' : ''}`,
  );
}

export async function findInstallation(request: InstallRequest): Promise<Installation> {
  const places = await findHookPlaces(request);
  return { ...places, bundlesNode: request.bundleNode || directoriesOf(places.slots).some(hasBundledNode) };
}
