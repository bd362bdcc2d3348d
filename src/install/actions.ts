import { dirname } from 'node:path';
import { ensureDirectory, readIfPresent, statIfPresent, writeAtomically } from '../files.js';

/** One change to the disk. All are planned before any is made, which gives --dry-run and early refusals. */
export interface Action {
  description: string;
  /** May return a promise. */
  apply(): unknown;
}

/** The server may run as another user than the installer. */
export const PUBLIC_MODE = 0o755;

/** Nothing, if the file is already so. */
export function writeFile(path: string, content: Buffer): Action[] {
  const isCurrent = readIfPresent(path)?.equals(content) && ((statIfPresent(path)?.mode ?? 0) & 0o777) === PUBLIC_MODE;
  if (isCurrent) return [];
  const apply = (): void => {
    ensureDirectory(dirname(path), PUBLIC_MODE);
    writeAtomically(path, content, PUBLIC_MODE);
  };
  return [{ description: `write ${path}`, apply }];
}

export async function perform(actions: Action[], isDryRun: boolean): Promise<string[]> {
  if (!isDryRun) for (const action of actions) await action.apply();
  return actions.map(({ description }) => description);
}
