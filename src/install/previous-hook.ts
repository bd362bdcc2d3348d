// A hook that was there before is kept beside the launcher, and runs first.
import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { CannotRun } from '../errors.js';
import { ensureDirectory, ifPresent, readIfPresent, realPath } from '../files.js';
import { type Action, PUBLIC_MODE } from './actions.js';
import { launcherVersion } from './launcher.js';

const SUFFIX = '.before-idguard';
const MAY_USE_ITS_NAME =
  /basename|\$\{0[#%]|\$\{?0\}?"?\.\w|case "?\$0|argv\[0\]|__file__|PROGRAM_NAME|^\s*(\.|source)\s/m;

const linkStats = (path: string): fs.Stats | undefined => ifPresent(() => fs.lstatSync(path));

export const savedPathOf = (hook: string): string => hook + SUFFIX;
export const hasSavedHook = (hook: string): boolean => linkStats(savedPathOf(hook)) !== undefined;

/**
 * Some hooks choose what to do by the name they were called by. They are run through a link of their old name, in a
 * twin of the hooks directory: at the same depth, and with links to the same neighbours.
 */
const twinDirectoryOf = (hook: string): string => `${realPath(dirname(hook))}.idguard`;

function mayUseItsName(path: string): boolean {
  return linkStats(path)?.isSymbolicLink() || MAY_USE_ITS_NAME.test(readIfPresent(path)?.toString('latin1') ?? '');
}

function isSameHook(left: string, right: string): boolean {
  const [one, other] = [readIfPresent(left), readIfPresent(right)];
  return one !== undefined && other !== undefined && one.equals(other);
}

/** The launcher later replaces the original in one step, so that no push finds the place empty. */
function save(hook: string): Action {
  const saved = savedPathOf(hook);
  const apply = (): void => {
    if (linkStats(hook)?.isSymbolicLink()) {
      fs.symlinkSync(fs.readlinkSync(hook), saved);
      return;
    }
    try {
      fs.linkSync(hook, saved);
    } catch {
      // Not every file system allows a hard link, nor one to another user's file.
      fs.copyFileSync(hook, saved, fs.constants.COPYFILE_EXCL);
    }
  };
  return { description: `keep the existing hook as ${saved}; it still runs`, apply };
}

function linkInTwin(hook: string, hooks: string[]): Action[] {
  const twin = twinDirectoryOf(hook);
  const back = join('..', basename(realPath(dirname(hook))));
  const neighbours = fs
    .readdirSync(dirname(hook))
    .filter((name) => !name.includes('idguard') && !hooks.includes(join(dirname(hook), name)));
  const links = [[basename(hook), savedPathOf(basename(hook))], ...neighbours.map((name) => [name, name])] as [
    string,
    string,
  ][];
  const missing = (): [string, string][] => links.filter(([name]) => !linkStats(join(twin, name)));
  const apply = (): void => {
    ensureDirectory(twin, PUBLIC_MODE);
    for (const [name, target] of missing()) fs.symlinkSync(join(back, target), join(twin, name));
  };
  return missing().length === 0 ? [] : [{ description: `link it under its own name in ${twin}`, apply }];
}

export interface PreviousHook {
  /** From the launcher's directory. */
  relativePath: string;
  actions: Action[];
}

/** `hooks` are all the places where launchers may go. */
export function planPreviousHook(hook: string, hooks: string[]): PreviousHook {
  const saved = savedPathOf(hook);
  const isForeign = linkStats(hook) !== undefined && launcherVersion(hook) === undefined;
  if (isForeign && linkStats(hook)?.isDirectory()) throw new CannotRun(`${hook} is a directory, where a hook belongs`);
  if (isForeign && hasSavedHook(hook) && !isSameHook(hook, saved)) {
    throw new CannotRun(
      `${hook} has replaced idguard's hook, and ${saved} is an earlier one. Merge them or remove one`,
    );
  }
  const actions = isForeign && !hasSavedHook(hook) ? [save(hook)] : [];
  if (!mayUseItsName(isForeign ? hook : saved)) return { relativePath: basename(saved), actions };
  const relativePath = join('..', basename(twinDirectoryOf(hook)), basename(hook));
  return { relativePath, actions: [...actions, ...linkInTwin(hook, hooks)] };
}

/** Removes the links from the twin directory, and the directory unless a hook has put files of its own there. */
export function planTwinRemoval(hook: string): Action[] {
  const twin = twinDirectoryOf(hook);
  const apply = (): void => {
    for (const entry of fs.readdirSync(twin, { withFileTypes: true })) {
      if (entry.isSymbolicLink()) fs.rmSync(join(twin, entry.name));
    }
    if (fs.readdirSync(twin).length === 0) fs.rmdirSync(twin);
  };
  return linkStats(twin)?.isDirectory() ? [{ description: `remove the links in ${twin}`, apply }] : [];
}
