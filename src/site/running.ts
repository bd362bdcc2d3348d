import { readdirSync, readlinkSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { hasCode } from '../base/errors.js';
import { ifPresent, isProcessAlive, readIfPresent } from '../base/files.js';

export type GerritState = 'running' | 'stopped' | 'unknown';

/** Linux gives this number to the namespace in which all processes are seen. */
const HOST_NAMESPACE = 'pid:[4026531836]';

function indexLockInodes(siteDir: string): string[] {
  const dir = join(siteDir, 'index');
  const indexes = ifPresent(() => readdirSync(dir)) ?? [];
  return indexes.flatMap(
    (name) => ifPresent(() => String(statSync(join(dir, name, 'write.lock'), { bigint: true }).ino)) ?? [],
  );
}

/** The number may be from another container or host, and mean another program here. */
function isGerrit(pid: number): boolean {
  return isProcessAlive(pid) && /java|gerrit/i.test(readIfPresent(`/proc/${pid}/cmdline`)?.toString() ?? 'gerrit');
}

/** Goes by Gerrit's pid file, and by the locks that it holds on its indexes. */
export function gerritState(siteDir: string): GerritState {
  try {
    const pid = readIfPresent(join(siteDir, 'logs/gerrit.pid'))?.toString();
    if (isGerrit(Number.parseInt(pid ?? '', 10))) return 'running';
    const inodes = indexLockInodes(siteDir);
    const locks = readIfPresent('/proc/locks')?.toString();
    if (locks === undefined || inodes.length === 0) return 'unknown';
    if (inodes.some((inode) => locks.includes(`:${inode} `))) return 'running';
    // A container is shown only its own locks. A pid file that is left may be another host's.
    const seesAllLocks = ifPresent(() => readlinkSync('/proc/self/ns/pid')) === HOST_NAMESPACE;
    return seesAllLocks && pid === undefined ? 'stopped' : 'unknown';
  } catch (error) {
    if (hasCode(error, 'EACCES', 'EPERM')) return 'unknown';
    throw error;
  }
}
