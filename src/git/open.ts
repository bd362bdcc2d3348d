import { findProgram } from '../base/files.js';
import type { Location } from './location.js';
import { openWithGit } from './process-reader.js';
import type { Repository } from './repository.js';

export async function openRepository(location: Location): Promise<Repository> {
  const program = findProgram('git');
  return program ? openWithGit(program, location) : (await import('./isomorphic-reader.js')).openWithoutGit(location);
}
