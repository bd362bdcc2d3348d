import { CannotRun } from '../errors.js';
import { parseBoolean } from '../gerrit/config-values.js';
import type { Git } from './command.js';
import type { Location } from './location.js';
import type { ObjectStore } from './objects.js';
import type { RefStore } from './refs.js';

/** The repository's own git config, by lower-case section and variable name. The last value wins. */
export type LocalConfig = ReadonlyMap<string, string>;

/** What both readers offer. */
export interface Repository {
  location: Location;
  config: LocalConfig;
  objects: ObjectStore;
  refs: RefStore;
  /** Absent on a host without the git program, where nothing can be written. */
  git: Git | undefined;
  /** The object that a revision names, if any. Tags are peeled. */
  resolve(revision: string): Promise<string | undefined>;
  close(): Promise<void>;
}

export const usesRefFiles = (config: LocalConfig): boolean =>
  (config.get('extensions.refstorage') ?? 'files') === 'files';

/** Goes by the config where it can: a hook is told the git directory, and not whether there is a work tree. */
export function isWorkingClone({ config, location }: Repository): boolean {
  return !(parseBoolean(config.get('core.bare') ?? 'unset') ?? location.workTree === undefined);
}

export function refuseUnlessSha1(location: Location, config: LocalConfig): void {
  const format = config.get('extensions.objectformat') ?? 'sha1';
  if (format === 'sha1') return;
  const name = format.toUpperCase().replace('SHA', 'SHA-');
  throw new CannotRun(`${location.gitDir} is a ${name} repository. Gerrit and idguard work only with SHA-1`);
}
