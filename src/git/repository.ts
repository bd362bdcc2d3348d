import { findProgram } from '../files.js';
import type { Location } from './location.js';
import { openWithGit } from './process-reader.js';
import type { Repository } from './reader.js';

async function openRepository(location: Location): Promise<Repository> {
  const program = findProgram('git');
  if (program) return openWithGit(program, location);
  const { openWithoutGit } = await import('./isomorphic-reader.js');
  return openWithoutGit(location);
}

export async function withRepository<T>(location: Location, work: (repository: Repository) => Promise<T>): Promise<T> {
  const repository = await openRepository(location);
  try {
    return await work(repository);
  } finally {
    await repository.close();
  }
}
