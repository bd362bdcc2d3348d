import { closeSync, constants, fstatSync, openSync, readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { readAt, statIfPresent, writeAtomically } from '../../base/files.js';
import type { Location } from '../../git/location.js';
import { ensureStateDirectory, stateDirectory } from '../state-directory.js';
import { IndexFile } from './index-file.js';

const ABANDONED_AFTER_MS = 60 * 60 * 1000;

const indexPath = (location: Location): string => join(stateDirectory(location), 'index');

export interface OpenIndex {
  file: IndexFile;
  close(): void;
}

/** Returns undefined if there is no usable index, for whatever reason. */
export function openIndex(location: Location): OpenIndex | undefined {
  let close = (): void => {};
  try {
    const descriptor = openSync(indexPath(location), constants.O_RDONLY | constants.O_NONBLOCK);
    close = () => closeSync(descriptor);
    const { size } = fstatSync(descriptor);
    return { file: new IndexFile({ size, read: (position, length) => readAt(descriptor, position, length) }), close };
  } catch {
    close();
    return undefined;
  }
}

function removeAbandonedWrites(directory: string): void {
  for (const name of readdirSync(directory).filter((each) => each.endsWith('.tmp'))) {
    const age = Date.now() - (statIfPresent(join(directory, name))?.mtimeMs ?? 0);
    if (age > ABANDONED_AFTER_MS) rmSync(join(directory, name), { force: true });
  }
}

/** The tree that the saved index describes, provided that all of it is intact. */
export function indexedTree(location: Location): string | undefined {
  const index = openIndex(location);
  try {
    index?.file.forEach('all', () => {});
    return index?.file.tree;
  } catch {
    return undefined;
  } finally {
    index?.close();
  }
}

/** The index file gets the owner of `objects/`, and no permission that `objects/` or `config` lacks. */
export function saveIndex(location: Location, file: Buffer): void {
  const objects = statSync(join(location.commonDir, 'objects'));
  const searchableAsReadable = (objects.mode & 0o111) << 2;
  const mode = objects.mode & searchableAsReadable & statSync(join(location.commonDir, 'config')).mode;
  removeAbandonedWrites(ensureStateDirectory(location));
  writeAtomically(indexPath(location), file, mode | 0o600, objects);
}
