// What is at a hook's path: idguard's launcher script, or another hook that has to call the launcher.

import { lstatSync, readdirSync, renameSync, rmdirSync, rmSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import template from '../../hooks/launcher.sh';
import { shellWord } from '../advice/shell.js';
import { ifPresent, readIfPresent, realPath } from '../base/files.js';
import type { GerritConfig } from '../site/settings/gerrit-config.js';
import type { HookKind } from '../site/settings/hook-kinds.js';
import { type DiskChange, planFile } from './disk-changes.js';
import { bundledNodeIn, PROGRAM_FILE, programDirectory } from './program-files.js';

export interface Slot {
  kind: HookKind;
  path: string;
}

/** What `install` saves in a launcher. An upgrade keeps `isReplica` and `bundlesNode`. */
export interface LauncherSettings {
  /** Set only for the hooks of Gerrit's plugin. */
  gerrit?: GerritConfig;
  /**
   * For git's own hooks, the Gerrit site that serves the repository. A hook cannot find the site by itself if the
   * repository is behind a symbolic link.
   */
  siteDir?: string;
  /** True if the hooks only log problems, and never reject a push. */
  isReplica: boolean;
  /** True if the hooks have their own copy of Node. */
  bundlesNode: boolean;
}

const LAUNCHER_HEADER = '#!/bin/sh\n# idguard launcher.';

/** Reads a shell variable from the launcher at this path. Returns undefined if there is no launcher, or only a link. */
export function launcherVariable(path: string, name: string): string | undefined {
  const text = ifPresent(() => lstatSync(path))?.isFile() ? readIfPresent(path)?.toString() : undefined;
  if (!text?.startsWith(LAUNCHER_HEADER)) return undefined;
  const word = new RegExp(`^${name}=(.*)$`, 'm').exec(text)?.[1] ?? '';
  return word.replace(/^'(.*)'$/, '$1').replaceAll(`'\\''`, "'");
}

const isLauncher = (path: string): boolean => launcherVariable(path, 'version') !== undefined;

/** True if the hook's path holds a file that is not idguard's. idguard never moves, changes or replaces that file. */
export const isTaken = ({ path }: Slot): boolean => ifPresent(() => lstatSync(path)) !== undefined && !isLauncher(path);

/** The launcher's path if another hook already has the usual one. That hook then has to call the launcher. */
const fallbackLauncherPath = ({ kind, path }: Slot): string => join(programDirectory(dirname(path)), kind);

export const launcherOf = (slot: Slot): string => (isTaken(slot) ? fallbackLauncherPath(slot) : slot.path);
export const isInstalled = (slot: Slot): boolean => isLauncher(launcherOf(slot));

export function callsLauncher(slot: Slot): boolean {
  const script = isTaken(slot) ? readIfPresent(slot.path)?.toString('latin1') : undefined;
  return new RegExp(`^[ \\t]*(?![#\\s]).*idguard\\.d/${slot.kind}(?![\\w-])`, 'm').test(script ?? '');
}

/**
 * Returns the line to put at the start of an existing shell hook. The line runs idguard, and leaves the hook's standard
 * input intact for the rest of the script.
 */
export function lineToAdd(slot: Slot, { bundlesNode }: LauncherSettings): string {
  const path = fallbackLauncherPath(slot);
  const call = `${bundlesNode ? `"\${0%/*}"/${relative(dirname(slot.path), path)}` : shellWord(path)} "$@"`;
  const check = slot.kind.startsWith('pre-')
    ? `{ t=$(mktemp) && cat >"$t" && exec 8<"$t" <"$t" && rm "$t" && ${call} <&8; }`
    : call;
  // One script may serve several hooks, so the line checks the name under which the script was called.
  return `[ "\${0##*/}" != ${shellWord(basename(slot.path))} ] || ${check} || exit`;
}

/** True if the hook's path belongs to another hook once the installation is done. */
export const hasOtherHook = (slot: Slot): boolean => isTaken(slot) || savedHookOf(slot) !== undefined;

export function planLauncher(slot: Slot, { gerrit, siteDir, isReplica, bundlesNode }: LauncherSettings): DiskChange[] {
  const path = hasOtherHook(slot) ? fallbackLauncherPath(slot) : slot.path;
  const values: Record<string, string | undefined> = {
    version: IDGUARD_VERSION,
    kind: slot.kind,
    node: bundlesNode ? relative(dirname(path), bundledNodeIn(dirname(slot.path))) : process.execPath,
    program: relative(dirname(path), join(programDirectory(dirname(slot.path)), PROGRAM_FILE)),
    replica: isReplica && slot.kind !== 'pre-push' ? 'yes' : undefined,
    site: siteDir,
    all_users: gerrit?.projectName('allUsers'),
    all_projects: gerrit?.projectName('allProjects'),
  };
  const fill = (line: string, name: string): string => (values[name] ? `${name}=${shellWord(values[name])}` : line);
  return planFile(path, Buffer.from(template.replace(/^(\w+)=''$/gm, fill)));
}

// An installation may have a hook that was moved aside to HOOK.before-idguard, and a directory of symbolic links to
// it. Both `install` and `uninstall` put that hook back.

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
