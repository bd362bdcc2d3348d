import { existsSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { shellLine } from '../advice/shell.js';
import {
  ensureDirectory,
  type FileOwner,
  isOwnerOf,
  isRoot,
  readIfPresent,
  statIfPresent,
  writeAtomically,
} from '../base/files.js';
import { CannotRun, messageOf } from '../base/messages.js';
import type { Site } from '../site/site.js';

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

/** Makes git read the global settings in this home directory, and not the caller's. */
export function environmentWithHome(home = '/nonexistent'): NodeJS.ProcessEnv {
  return { HOME: home, XDG_CONFIG_HOME: undefined, GIT_CONFIG_GLOBAL: undefined };
}

/**
 * Plans to save a setting in the repository's config. Git replaces that file when it changes it, so only the file's
 * owner may do this, or root running git as the owner.
 */
export function planSetting(
  { repository: { git, config, location } }: Site,
  name: string,
  value: string | undefined,
): DiskChange[] {
  if (value === undefined || config.get(name.toLowerCase()) === value) return [];
  const path = join(location.commonDir, 'config');
  const stats = statSync(path);
  const keepsGroup = stats.gid === process.getgid?.() || (statSync(location.commonDir).mode & 0o2000) !== 0;
  const words = ['config', '--file', path, name, value];
  if (!git || !(isRoot() || (isOwnerOf(path) && keepsGroup))) {
    throw new CannotRun(
      `${path} must keep its owner and group. Run this command as the file's owner, and then install again`,
      shellLine(['git', ...words]),
    );
  }
  const user = isRoot() && (stats.uid !== 0 || stats.gid !== 0) ? stats : undefined;
  const env = user && environmentWithHome();
  return [{ description: `set ${name} to ${value} in ${location.gitDir}`, apply: () => git.run(words, { user, env }) }];
}
