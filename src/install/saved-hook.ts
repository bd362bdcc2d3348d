// An installation may have a hook that was moved aside to HOOK.before-idguard, and a directory of symbolic links to
// it. Both `install` and `uninstall` put that hook back.

import { lstatSync, readdirSync, renameSync, rmdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { ifPresent, realPath } from '../base/files.js';
import type { DiskChange } from './disk-changes.js';
import { isTaken, type Slot } from './launcher.js';

export function savedHookOf({ path }: Slot): string | undefined {
  const saved = `${path}.before-idguard`;
  return ifPresent(() => lstatSync(saved)) && saved;
}

/** The saved hook replaces the launcher in one step. It never replaces a hook that is not idguard's. */
export function planRestoring(slot: Slot): DiskChange[] {
  const saved = savedHookOf(slot);
  if (!saved || isTaken(slot)) return [];
  return [{ description: `move ${saved} back to ${slot.path}`, apply: () => renameSync(saved, slot.path) }];
}

/** Removes the links, and also their directory unless a hook has put its own files there. */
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
