// An earlier release renamed an existing hook to HOOK.before-idguard, and ran it from the launcher. Such a saved hook
// keeps running until idguard is uninstalled, which restores it.

import { lstatSync, readdirSync, renameSync, rmdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { ifPresent, realPath } from '../base/files.js';
import type { DiskChange } from './disk-changes.js';

export const savedPathOf = (hook: string): string => `${hook}.before-idguard`;
export const hasSavedHook = (hook: string): boolean => ifPresent(() => lstatSync(savedPathOf(hook))) !== undefined;

export const savedHookWarning = (hook: string): string =>
  `${savedPathOf(hook)} runs before idguard, but no longer from its original path, which can break some scripts. ` +
  'To put it back and call idguard from it, uninstall and install again';

export const planRestoring = (hook: string): DiskChange => ({
  description: `restore the earlier ${hook}`,
  apply: () => renameSync(savedPathOf(hook), hook),
});

/**
 * The release that saved hooks also made a directory of symbolic links. This removes the links, and also the directory
 * unless a hook has put its own files there.
 */
export function planLinksRemoval(hooksDir: string): DiskChange[] {
  const dir = `${realPath(hooksDir)}.idguard`;
  const links = ifPresent(() => readdirSync(dir, { withFileTypes: true }));
  if (!links || (links.length > 0 && !links.some((entry) => entry.isSymbolicLink()))) return [];
  const apply = (): void => {
    for (const entry of links) if (entry.isSymbolicLink()) rmSync(join(dir, entry.name));
    if (readdirSync(dir).length === 0) rmdirSync(dir);
  };
  return [{ description: `remove the links in ${dir}`, apply }];
}
