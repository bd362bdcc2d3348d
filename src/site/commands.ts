// Commands for a user to paste. They carry what makes them act on the same site from the directory where the user is.

import { shellLine } from '../base/advice.js';
import { realPath } from '../base/files.js';
import { show } from '../base/text.js';
import { findRepository, type Location, repositoryAt } from '../git/location.js';
import { remoteOf } from '../git/repository.js';
import type { Site } from './site.js';

export function currentRepository(): Location | undefined {
  try {
    return findRepository(undefined);
  } catch {
    return undefined;
  }
}

export const isSameRepository = (left: Location | undefined, right: Location | undefined): boolean =>
  left !== undefined && right !== undefined && realPath(left.gitDir) === realPath(right.gitDir);

/** For any directory. Under safe.bareRepository=explicit, git finds no bare repository by itself. */
export const gitCommandIn = ({ repository, dir }: Site, ...words: string[]): string =>
  shellLine(['git', '-C', dir, ...(repository.location.workTree ? [] : ['--git-dir=.']), ...words]);

export function gitCommand(site: Site, ...words: string[]): string {
  const { location } = site.repository;
  const isHere = location.workTree && isSameRepository(currentRepository(), location);
  return isHere ? shellLine(['git', ...words]) : gitCommandIn(site, ...words);
}

function flagsOf(site: Site): string[] {
  const { location } = site.repository;
  const { gerritSite, gerritConfig, mode, allUsers } = site.options;
  const current = currentRepository();
  const isSitesOwn =
    gerritSite !== undefined && isSameRepository(repositoryAt(site.gerrit?.projectDir('allUsers') ?? ''), location);
  const isImplied = gerritSite === undefined ? isSameRepository(current, location) : isSitesOwn;
  const flags = {
    '-C': isImplied ? undefined : site.dir,
    '--gerrit-site': gerritSite,
    '--gerrit-config': gerritConfig,
    '--mode': mode,
    '--all-users': allUsers,
  };
  return Object.entries(flags).flatMap(([flag, value]) => (value === undefined ? [] : [flag, value]));
}

/** Undefined if a word cannot be printed as it is. */
export function commandWith(flags: string[], words: string[]): string | undefined {
  if (words.some((word) => show(word) !== word)) return undefined;
  const end = words.includes('--') ? words.indexOf('--') : words.length;
  return shellLine(['idguard', ...words.toSpliced(end, 0, ...flags)]);
}

const knownFlags = new WeakMap<Site, string[]>();

export function idguardCommand(site: Site, words: string[], ...moreFlags: string[]): string | undefined {
  const flags = knownFlags.get(site) ?? flagsOf(site);
  knownFlags.set(site, flags);
  return commandWith([...moreFlags, ...flags], words);
}

export const fetchCommand = (site: Site, ref: string): string =>
  gitCommand(site, 'fetch', remoteOf(site.repository) ?? 'origin', `${ref}:${ref}`);

/** The commands that have a clone fetch these refs, now and from now on. */
export function fetchAllCommands(site: Site, refspec: string): string[] {
  const remote = remoteOf(site.repository);
  if (!remote || !site.isClone) return [];
  return [
    gitCommand(site, 'config', '--add', `remote.${remote}.fetch`, refspec),
    gitCommand(site, 'fetch', '--quiet', '--append', remote, refspec),
  ];
}

/** Changes a setting under `[auth]`, in the file that decides it. */
export function settingCommand({ config }: Site, { name, value }: { name: string; value: string }): string | undefined {
  return (
    config &&
    shellLine(['git', 'config', '--file', config.sourceOf('auth', name), '--replace-all', `auth.${name}`, value])
  );
}
