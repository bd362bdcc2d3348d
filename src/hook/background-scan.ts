// Gerrit stops a hook after a time limit. The scan that builds the index therefore runs in a separate process, which
// outlives the hook. A lock keeps several hooks from scanning at once.

import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { CannotRun } from '../base/messages.js';
import { parseInteger } from '../config/values.js';
import { findRepository, type Location } from '../git/location.js';
import type { GerritConfig } from '../site/settings/gerrit-config.js';
import { withSite } from '../site/site.js';
import { ensureStateDirectory, stateDirectory } from '../site/state-directory.js';

export const SCAN_COMMAND = 'build-index';
const DEFAULT_TIMEOUT_SECONDS = 30;
/** The share of the time limit that the hook spends waiting for the scan. The rest is left for checking the push. */
const WAITING_SHARE = 0.8;
const POLL_MS = 50;
/** The lock of a killed scan expires after `stale` ms. A scan that loses its lock goes on, because two do no harm. */
const LOCK_OPTIONS = { realpath: false, stale: 10_000, update: 1000, onCompromised: (): void => {} };

/** The library takes several milliseconds to load, and few hooks need it. */
const lockLibrary = (): Promise<typeof import('proper-lockfile')> => import('proper-lockfile');
const lockedPath = (location: Location): string => join(stateDirectory(location), 'index');

/** Starts a scan, and waits for it or for one that is already running. If neither saves an index, the caller scans. */
export async function scanInBackground(gerrit: GerritConfig, location: Location, tree: string): Promise<void> {
  const timeoutSeconds = parseInteger(gerrit.get('hooks', 'syncHookTimeout') ?? '') ?? DEFAULT_TIMEOUT_SECONDS;
  const args = [process.argv[1] as string, 'hook', SCAN_COMMAND, location.gitDir, tree];
  const scan = execa(process.execPath, args, { detached: true, stdio: 'ignore', reject: false });
  scan.unref();
  const { check } = await lockLibrary();
  const isLocked = (): Promise<boolean> => check(lockedPath(location), LOCK_OPTIONS).catch(() => false);
  let hasEnded = false;
  scan.then(() => {
    hasEnded = true;
  });
  while (!hasEnded || (await isLocked())) {
    if (process.uptime() > WAITING_SHARE * timeoutSeconds)
      throw new CannotRun(
        'idguard is still building its index, for which it reads all external IDs once. That continues in the background. Try again in a minute',
      );
    await sleep(POLL_MS);
  }
}

/** Fails at once if another scan has the lock. */
export async function runBackgroundScan([gitDir, tree = '']: string[]): Promise<number> {
  const location = findRepository(gitDir);
  const { lock } = await lockLibrary();
  ensureStateDirectory(location);
  const release = await lock(lockedPath(location), LOCK_OPTIONS);
  const scan = withSite(location, { savesIndex: 'always' }, (site) => site.openNotes(tree, 'accepted').rebuild());
  await scan.finally(release);
  return 0;
}
