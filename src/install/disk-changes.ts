import { existsSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { CannotRun, messageOf } from '../base/errors.js';
import {
  ensureDirectory,
  type FileOwner,
  isOwnerOf,
  isRoot,
  readIfPresent,
  statIfPresent,
  writeAtomically,
} from '../base/files.js';

/** One change to the disk. All changes are planned before any is made, which allows --dry-run and early refusals. */
export interface DiskChange {
  description: string;
  /** True if the file belongs to the installed copy of the program. Only a dry run lists such files. */
  isOfProgram?: boolean;
  /** May return a promise. */
  apply(): unknown;
}

/** The server may run as another user than the installer. */
const PUBLIC_MODE = 0o755;

/** A file that root creates gets the owner of its directory, so that this user can later upgrade or remove it. */
function ownerFor(path: string): FileOwner | undefined {
  return isRoot() ? (statIfPresent(path) ?? ownerFor(dirname(path))) : undefined;
}

function createDirectory(path: string): void {
  if (existsSync(path)) return;
  createDirectory(dirname(path));
  ensureDirectory(path, PUBLIC_MODE, ownerFor(path));
}

/**
 * Plans to write an executable file, unless it is up to date. An existing file keeps its owner, and its read and write
 * permissions.
 */
export function planFile(path: string, content: Buffer): DiskChange[] {
  const old = statIfPresent(path);
  const mode = old ? (old.mode & 0o777) | ((old.mode & 0o444) >> 2) : PUBLIC_MODE;
  if (old && (old.mode & 0o777) === mode && readIfPresent(path)?.equals(content)) return [];
  if (old && !isRoot() && !isOwnerOf(path))
    throw new CannotRun(`${path} belongs to another user. Run the command as that user, or as root`);
  const apply = (): void => {
    createDirectory(dirname(path));
    writeAtomically(path, content, mode, old ?? ownerFor(path));
  };
  return [{ description: `write ${path}`, apply }];
}

export function planRemoval(path: string): DiskChange[] {
  return existsSync(path) ? [{ description: `remove ${path}`, apply: () => rmSync(path, { recursive: true }) }] : [];
}

export async function perform(changes: DiskChange[], isDryRun: boolean): Promise<DiskChange[]> {
  for (const { description, apply } of isDryRun ? [] : changes) {
    try {
      await apply();
    } catch (error) {
      throw new CannotRun(
        `could not ${description}: ${messageOf(error)}. Fix the cause, and run the same command again to finish`,
      );
    }
  }
  return changes;
}
