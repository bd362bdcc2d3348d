// Gerrit stops a hook after a time limit. The scan that builds the index therefore runs in a separate process, which
// outlives the hook.

import { closeSync, existsSync, openSync, rmSync, utimesSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { CannotRun, hasCode } from '../base/errors.js';
import { ifPresent, isProcessAlive, readIfPresent, statIfPresent } from '../base/files.js';
import { parseInteger } from '../config/values.js';
import { findRepository, type Location } from '../git/location.js';
import type { GerritConfig } from '../site/settings/gerrit-config.js';
import type { SiteOptions } from '../site/site.js';
import { ensureStateDirectory, stateDirectory } from '../site/state-directory.js';
import { withSite } from '../site/with-site.js';

export const SCAN_COMMAND = 'build-index';
const DEFAULT_TIMEOUT_SECONDS = 30;
/** The share of the time limit that the hook spends waiting for the scan. The rest is left for checking the push. */
const WAITING_SHARE = 0.8;
const POLL_MS = 50;
/**
 * A running scan keeps touching its lock file. The process ID alone is not enough, because another program may get the
 * ID of a scan that was killed.
 */
const TOUCH_EVERY_MS = 1000;
const ABANDONED_AFTER_MS = 15_000;

const lockPath = (location: Location): string => join(stateDirectory(location), 'scan.lock');

function isScanning(location: Location): boolean {
  const text = readIfPresent(lockPath(location))?.toString();
  const stats = statIfPresent(lockPath(location));
  if (text === undefined || !stats || Math.abs(Date.now() - stats.mtimeMs) > ABANDONED_AFTER_MS) return false;
  // The lock file is empty only between its creation and the start of the scan.
  return text === '' || isProcessAlive(Number(text));
}

function startScan(location: Location, tree: string): void {
  ensureStateDirectory(location);
  // Only a lock that is left over is removed, and not one that another hook has just created.
  if (existsSync(lockPath(location)) && !isScanning(location)) rmSync(lockPath(location), { force: true });
  const lock = openSync(lockPath(location), 'wx');
  const args = [process.argv[1] as string, 'hook', SCAN_COMMAND, location.gitDir, tree];
  const scan = execa(process.execPath, args, { detached: true, stdio: 'ignore', reject: false });
  scan.unref();
  writeSync(lock, String(scan.pid));
  closeSync(lock);
}

export function scanInBackground(gerrit: GerritConfig): NonNullable<SiteOptions['buildIndexInBackground']> {
  const timeoutSeconds = parseInteger(gerrit.get('hooks', 'syncHookTimeout') ?? '') ?? DEFAULT_TIMEOUT_SECONDS;
  return async (location, tree) => {
    try {
      if (!isScanning(location)) startScan(location, tree);
    } catch (error) {
      // EEXIST means that another hook has just started a scan. After any other error, no index can be saved here, and
      // the caller scans in its own process.
      if (!hasCode(error, 'EEXIST')) return;
    }
    while (isScanning(location)) {
      if (process.uptime() > WAITING_SHARE * timeoutSeconds) {
        throw new CannotRun(
          'idguard is still building its index, for which it reads all external IDs once. That continues in the background. Try again in a minute',
        );
      }
      await sleep(POLL_MS);
    }
  };
}

export async function runBackgroundScan([gitDir, tree = '']: string[]): Promise<number> {
  const location = findRepository(gitDir);
  const touch = (): void => ifPresent(() => utimesSync(lockPath(location), new Date(), new Date()));
  const timer = setInterval(touch, TOUCH_EVERY_MS);
  try {
    await withSite(location, { savesIndex: 'always' }, (site) => site.openNotes(tree, 'accepted').rebuild());
    return 0;
  } finally {
    clearInterval(timer);
    rmSync(lockPath(location), { force: true });
  }
}
