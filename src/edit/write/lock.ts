// One edit runs at a time on a site. Each edit holds a named pipe open in idguard's directory. The system closes the pipe
// when the process ends, however that happens, and a pipe without a reader shows that from any container on the host.

import { randomBytes } from 'node:crypto';
import { closeSync, constants, openSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { ifPresent } from '../../base/files.js';
import { hasCode } from '../../base/messages.js';
import type { Site } from '../../site/site.js';
import { ensureStateDirectory, stateDirectory } from '../../site/state-directory.js';
import { Refusal } from '../refusal.js';

function isHeld(path: string): boolean {
  try {
    closeSync(openSync(path, constants.O_WRONLY | constants.O_NONBLOCK));
    return true;
  } catch (error) {
    if (!hasCode(error, 'ENXIO', 'ENOENT')) throw error;
    return false;
  }
}

const locksIn = (sites: Site[]): string[] =>
  sites
    .map(({ repository }) => stateDirectory(repository.location))
    .flatMap((dir) => (ifPresent(() => readdirSync(dir)) ?? []).map((name) => join(dir, name)))
    .filter((path) => path.endsWith('.running'));

export function refuseIfEditIsRunning(sites: Site[], ownLock?: string): void {
  if (locksIn(sites).some((path) => path !== ownLock && isHeld(path)))
    throw new Refusal('another idguard edit is running on this site. Wait until it has ended, and try again');
}

/** Returns the function that releases the lock. Of two edits that start at the same moment, both may be refused. */
export async function lockSite(here: Site, sites: Site[]): Promise<() => void> {
  const path = join(ensureStateDirectory(here.repository.location), `${randomBytes(6).toString('hex')}.running`);
  await execa('mkfifo', ['-m', '622', path], { env: { PATH: `/usr/bin:/bin:${process.env.PATH}` } });
  const descriptor = ifPresent(() => openSync(path, constants.O_RDONLY | constants.O_NONBLOCK));
  function release(): void {
    rmSync(path, { force: true });
    if (descriptor !== undefined) closeSync(descriptor);
  }
  try {
    refuseIfEditIsRunning(sites, path);
    if (!isHeld(path)) throw new Refusal('another idguard edit was started at the same moment. Try again');
    for (const left of locksIn([here])) if (!isHeld(left)) rmSync(left, { force: true });
    return release;
  } catch (error) {
    release();
    throw error;
  }
}
