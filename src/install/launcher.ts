import { lstatSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import template from '../../hooks/launcher.sh';
import { shellWord } from '../advice/shell.js';
import { ifPresent, readIfPresent } from '../base/files.js';
import type { GerritConfig } from '../site/settings/gerrit-config.js';
import type { HookKind } from '../site/settings/hook-kinds.js';
import { bundledNodeIn } from './bundled-node.js';
import { PROGRAM_FILE, programDirectory } from './program-files.js';
import { hasSavedHook } from './saved-hook.js';

export interface Slot {
  kind: HookKind;
  path: string;
}

interface LauncherSettings {
  gerrit: GerritConfig | undefined;
  siteDir: string | undefined;
  isReplica: boolean;
  bundlesNode: boolean;
}

const MARK = '#!/bin/sh\n# idguard launcher.';

/** A variable of the launcher at this path. Undefined if there is no launcher, or only a link to one. */
export function launcherVariable(path: string, name: string): string | undefined {
  const text = ifPresent(() => lstatSync(path))?.isFile() ? readIfPresent(path)?.toString() : undefined;
  if (!text?.startsWith(MARK)) return undefined;
  const word = new RegExp(`^${name}=(.*)$`, 'm').exec(text)?.[1] ?? '';
  return word.replace(/^'(.*)'$/, '$1').replaceAll(`'\\''`, "'");
}

export const isLauncher = (path: string): boolean => launcherVariable(path, 'version') !== undefined;

/** True where the hook's place holds something that is not idguard's. That is never moved, changed or replaced. */
export const isTaken = ({ path }: Slot): boolean => ifPresent(() => lstatSync(path)) !== undefined && !isLauncher(path);

/** Where the launcher goes if its place is taken, for the hook there to call. */
const launcherAside = ({ kind, path }: Slot): string => join(programDirectory(dirname(path)), kind);

export const launcherOf = (slot: Slot): string => (isTaken(slot) ? launcherAside(slot) : slot.path);

export function callsLauncher(slot: Slot): boolean {
  const script = isTaken(slot) ? readIfPresent(slot.path)?.toString('latin1') : undefined;
  return new RegExp(`^[ \\t]*(?![#\\s]).*idguard\\.d/${slot.kind}(?![\\w-])`, 'm').test(script ?? '');
}

/** What a shell script has to do first in order to run idguard too, and leave its own input as it was. */
export function lineToAdd(slot: Slot, { bundlesNode }: LauncherSettings): string {
  const path = launcherAside(slot);
  const call = `${bundlesNode ? `"\${0%/*}"/${relative(dirname(slot.path), path)}` : shellWord(path)} "$@"`;
  const check = slot.kind.startsWith('pre-')
    ? `{ t=$(mktemp) && cat >"$t" && exec 8<"$t" <"$t" && rm "$t" && ${call} <&8; }`
    : call;
  // One script may serve several hooks, by the name that it is called by.
  return `[ "\${0##*/}" != ${shellWord(basename(slot.path))} ] || ${check} || exit`;
}

export function renderLauncher(slot: Slot, { gerrit, siteDir, isReplica, bundlesNode }: LauncherSettings): Buffer {
  const path = launcherOf(slot);
  const values: Record<string, string | undefined> = {
    version: IDGUARD_VERSION,
    kind: slot.kind,
    node: bundlesNode ? relative(dirname(path), bundledNodeIn(dirname(slot.path))) : process.execPath,
    program: relative(dirname(path), join(programDirectory(dirname(slot.path)), PROGRAM_FILE)),
    previous: !isTaken(slot) && hasSavedHook(path) ? launcherVariable(path, 'previous') : undefined,
    replica: isReplica && slot.kind !== 'pre-push' ? 'yes' : undefined,
    site: siteDir,
    all_users: gerrit?.projectName('allUsers'),
    all_projects: gerrit?.projectName('allProjects'),
  };
  const fill = (line: string, name: string): string => (values[name] ? `${name}=${shellWord(values[name])}` : line);
  return Buffer.from(template.replace(/^(\w+)=''$/gm, fill));
}
