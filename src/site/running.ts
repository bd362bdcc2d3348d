import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { hasCode } from '../base/errors.js';
import { ifPresent, isProcessAlive, readIfPresent } from '../base/files.js';

export type GerritState = 'running' | 'stopped' | 'unknown';

function indexLockInodes(siteDir: string): string[] {
  const dir = join(siteDir, 'index');
  const indexes = ifPresent(() => readdirSync(dir)) ?? [];
  return indexes.flatMap(
    (name) => ifPresent(() => String(statSync(join(dir, name, 'write.lock'), { bigint: true }).ino)) ?? [],
  );
}

/** Goes by Gerrit's pid file, and by the locks that it holds on its indexes. It sees only this host. */
export function gerritState(siteDir: string): GerritState {
  try {
    const pid = Number.parseInt(readIfPresent(join(siteDir, 'logs/gerrit.pid'))?.toString() ?? '', 10);
    if (isProcessAlive(pid)) return 'running';
    const inodes = indexLockInodes(siteDir);
    const locks = readIfPresent('/proc/locks')?.toString();
    if (locks === undefined || inodes.length === 0) return 'unknown';
    return inodes.some((inode) => locks.includes(`:${inode} `)) ? 'running' : 'stopped';
  } catch (error) {
    if (hasCode(error, 'EACCES')) return 'unknown';
    throw error;
  }
}
