import { attempt } from 'es-toolkit';
import { realPath } from '../base/files.js';
import { findRepository, type Location } from '../git/location.js';
import type { Repository } from '../git/repository.js';

/** The part of a gerrit.config that is needed to build a command. */
interface Config {
  get(section: string, name: string): string | undefined;
  sourceOf(section: string, name: string): string;
}

/** What a printed command needs to reach the same site from the user's directory. `Site` implements it. */
export interface CommandContext {
  repository: Repository;
  dir: string;
  isClone: boolean;
  isServed: boolean;
  /** False in a clone, and with a global ref database, where git must not move a ref in Gerrit's repository. */
  takesDirectWrites: boolean;
  options: { gerritSite?: string; gerritConfig?: string; mode?: string; allUsers?: string };
  gerrit: (Config & { projectDir(project: 'allUsers'): string }) | undefined;
  config: Config | undefined;
}

export const currentRepository = (): Location | undefined => attempt(() => findRepository(undefined))[1] ?? undefined;

export const isSameRepository = (left: Location | undefined, right: Location | undefined): boolean =>
  left !== undefined && right !== undefined && realPath(left.gitDir) === realPath(right.gitDir);
