// This folder reads git repositories, through the git program or through isomorphic-git, and writes objects and packs.
// This file has the interface that both readers implement, and open.ts chooses the reader.

import { join } from 'node:path';
import { CannotRun } from '../base/messages.js';
import { readConfigFile } from '../config/file.js';
import { parseBoolean } from '../config/values.js';
import type { Git } from './command.js';
import type { Location } from './location.js';
import type { ObjectStore } from './objects.js';
import type { RefStore } from './refs.js';

/** The repository's own git config in the file's order, with section and variable names in lower case. */
export type ConfigEntries = [name: string, value: string][];

/** An open repository. */
export interface Repository {
  location: Location;
  configEntries: ConfigEntries;
  /** The last value of each name. */
  config: ReadonlyMap<string, string>;
  objects: ObjectStore;
  refs: RefStore;
  /** Absent on a host without the git program, where nothing can be written. */
  git: Git | undefined;
  /** The object that a revision names, if any. Tags are peeled. */
  resolve(revision: string): Promise<string | undefined>;
  mergeBases(left: string, right: string): Promise<string[]>;
  /** Up to `most` commits of `old..new`, each after its parents. */
  listRange(oldTip: string, newTip: string, most: number): Promise<string[]>;
  close(): Promise<void>;
}

export const usesRefFiles = (config: Repository['config']): boolean =>
  (config.get('extensions.refstorage') ?? 'files') === 'files';

/** Uses `core.bare` if it is set, because a hook is told the git directory, but not whether there is a work tree. */
export function isWorkingClone({ config, location }: Repository): boolean {
  return !(parseBoolean(config.get('core.bare') ?? 'unset') ?? location.workTree === undefined);
}

/** Returns `origin` if that remote exists, or else the first remote. */
export function remoteOf({ config }: Repository): string | undefined {
  const remotes = [...config.keys()].flatMap((key) => /^remote\.(.+)\.url$/.exec(key)?.[1] ?? []);
  return remotes.includes('origin') ? 'origin' : remotes[0];
}

/** Reads the repository's config without the git program. */
export function readConfigEntries(location: Location): ConfigEntries {
  return (readConfigFile(join(location.commonDir, 'config')) ?? []).flatMap(({ name, subsection, variables }) =>
    variables.map((variable): [string, string] => [
      subsection === undefined ? `${name}.${variable.name}` : `${name}.${subsection}.${variable.name}`,
      variable.value === '' ? 'true' : (variable.value ?? ''),
    ]),
  );
}

export type RepositoryConfig = Pick<Repository, 'location' | 'configEntries' | 'config'>;

/** Returns the part of a repository that is the same for both readers. Throws unless the repository uses SHA-1. */
export function withConfig(location: Location, configEntries: ConfigEntries): RepositoryConfig {
  const config = new Map(configEntries);
  const format = config.get('extensions.objectformat') ?? 'sha1';
  if (format === 'sha1') return { location, configEntries, config };
  const name = format.toUpperCase().replace('SHA', 'SHA-');
  throw new CannotRun(`${location.gitDir} is a ${name} repository. Gerrit and idguard work only with SHA-1`);
}
