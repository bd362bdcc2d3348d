import { findProgram } from '../base/files.js';
import type { Location } from './location.js';
import { openWithGit } from './process-reader.js';
import type { Repository } from './repository.js';

export async function openRepository(location: Location): Promise<Repository> {
  const program = findProgram('git');
  if (program) return openWithGit(program, location);
  const { openWithoutGit } = await import('./isomorphic-reader.js');
  return openWithoutGit(location);
}
