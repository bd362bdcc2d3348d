import { statSync } from 'node:fs';
import { join } from 'node:path';
import { ensureDirectory } from '../base/files.js';
import type { Location } from '../git/location.js';

/** The directory in which idguard keeps its own files for a repository. No check needs them for its result. */
export const stateDirectory = (location: Location): string => join(location.commonDir, 'idguard');

/** True for the record of an edit that was stopped, which is the only file there that cannot be made again. */
export const isRecordName = (name: string): boolean => /^(edit-[0-9a-f]+\.json|unfinished)$/.test(name);

/** The directory gets the owner and the permissions of the repository's objects. */
export function ensureStateDirectory(location: Location, subdirectory = ''): string {
  const objects = statSync(join(location.commonDir, 'objects'));
  const top = stateDirectory(location);
  const path = join(stateDirectory(location), subdirectory);
  for (const each of [top, path]) ensureDirectory(each, objects.mode & 0o2777, objects);
  return path;
}
