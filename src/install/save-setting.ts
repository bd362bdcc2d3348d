import { statSync } from 'node:fs';
import { join } from 'node:path';
import { shellLine } from '../advice/shell.js';
import { CannotRun } from '../base/errors.js';
import { isOwnerOf, isRoot } from '../base/files.js';
import type { Site } from '../site/site.js';
import type { DiskChange } from './disk-changes.js';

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
  const env = user && { HOME: '/nonexistent', XDG_CONFIG_HOME: undefined, GIT_CONFIG_GLOBAL: undefined };
  return [{ description: `set ${name} to ${value} in ${location.gitDir}`, apply: () => git.run(words, { user, env }) }];
}
