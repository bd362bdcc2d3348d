// Gerrit stops a hook after a time limit. A first scan therefore runs in a process of its own, which outlives the hook.

import { closeSync, openSync, rmSync, utimesSync, writeSync } from 'node:fs';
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
/** The share of the time limit that is spent waiting. The rest is for judging. */
const WAITING_SHARE = 0.8;
const POLL_MS = 50;
/** A scan keeps touching its lock, since the process id of one that was killed may pass to another program. */
const TOUCH_EVERY_MS = 1000;
const ABANDONED_AFTER_MS = 15_000;

const lockOf = (location: Location): string => join(stateDirectory(location), 'scan.lock');

function isScanning(location: Location): boolean {
  const [text, stats] = [readIfPresent(lockOf(location))?.toString(), statIfPresent(lockOf(location))];
  if (text === undefined || !stats || Math.abs(Date.now() - stats.mtimeMs) > ABANDONED_AFTER_MS) return false;
  // A lock has no process id only between its creation and the start of the scan.
  return text === '' || isProcessAlive(Number(text));
}

function startScan(location: Location, tree: string): void {
  ensureStateDirectory(location);
  rmSync(lockOf(location), { force: true });
  const lock = openSync(lockOf(location), 'wx');
  const args = [process.argv[1] as string, 'hook', SCAN_COMMAND, location.gitDir, tree];
  const scan = execa(process.execPath, args, { detached: true, stdio: 'ignore', reject: false });
  scan.unref();
  writeSync(lock, String(scan.pid));
  closeSync(lock);
}

export function scanInBackground(gerrit: GerritConfig): NonNullable<SiteOptions['buildIndexApart']> {
  const limit = parseInteger(gerrit.get('hooks', 'syncHookTimeout') ?? '') ?? DEFAULT_TIMEOUT_SECONDS;
  return async (location, tree) => {
    try {
      if (!isScanning(location)) startScan(location, tree);
    } catch (error) {
      // Unless another hook was quicker, no index can be saved here, and the caller scans by itself.
      if (!hasCode(error, 'EEXIST')) return;
    }
    while (isScanning(location)) {
      if (process.uptime() > WAITING_SHARE * limit) {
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
  const touch = (): void => ifPresent(() => utimesSync(lockOf(location), new Date(), new Date()));
  const timer = setInterval(touch, TOUCH_EVERY_MS);
  try {
    await withSite(location, { savesIndex: 'always' }, (site) => site.openNotes(tree, 'accepted').rebuild());
    return 0;
  } finally {
    clearInterval(timer);
    rmSync(lockOf(location), { force: true });
  }
}
