import { statSync } from 'node:fs';
import { join } from 'node:path';
import { ensureDirectory } from '../base/files.js';
import type { Location } from '../git/location.js';

/** The directory in which idguard keeps its own files for a repository. No check needs them for its result. */
export const stateDirectory = (location: Location): string => join(location.commonDir, 'idguard');

/** The directory gets the owner and the permissions of the repository's objects. */
export function ensureStateDirectory(location: Location, subdirectory = ''): string {
  const objects = statSync(join(location.commonDir, 'objects'));
  const top = stateDirectory(location);
  const path = join(stateDirectory(location), subdirectory);
  for (const each of [top, path]) ensureDirectory(each, objects.mode & 0o2777, objects);
  return path;
}
