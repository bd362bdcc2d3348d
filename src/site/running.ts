import { readdirSync, readlinkSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { hasCode } from '../base/errors.js';
import { ifPresent, isProcessAlive, readIfPresent } from '../base/files.js';

export type GerritState = 'running' | 'stopped' | 'unknown';

/** The fixed ID of Linux's initial PID namespace, from which all processes are visible. */
const HOST_NAMESPACE = 'pid:[4026531836]';

function indexLockInodes(siteDir: string): string[] {
  const dir = join(siteDir, 'index');
  const indexes = ifPresent(() => readdirSync(dir)) ?? [];
  return indexes.flatMap(
    (name) => ifPresent(() => String(statSync(join(dir, name, 'write.lock'), { bigint: true }).ino)) ?? [],
  );
}

/** Checks the command line too, because a PID from another container or host may belong to another program here. */
function isGerrit(pid: number): boolean {
  return isProcessAlive(pid) && /java|gerrit/i.test(readIfPresent(`/proc/${pid}/cmdline`)?.toString() ?? 'gerrit');
}

/** Finds out whether Gerrit is running, from its pid file and from the locks that it holds on its indexes. */
export function gerritState(siteDir: string): GerritState {
  try {
    const pid = readIfPresent(join(siteDir, 'logs/gerrit.pid'))?.toString();
    if (isGerrit(Number.parseInt(pid ?? '', 10))) return 'running';
    const inodes = indexLockInodes(siteDir);
    const locks = readIfPresent('/proc/locks')?.toString();
    if (locks === undefined || inodes.length === 0) return 'unknown';
    if (inodes.some((inode) => locks.includes(`:${inode} `))) return 'running';
    // A container sees only its own locks, and a remaining pid file may belong to a Gerrit on another host.
    const seesAllLocks = ifPresent(() => readlinkSync('/proc/self/ns/pid')) === HOST_NAMESPACE;
    return seesAllLocks && pid === undefined ? 'stopped' : 'unknown';
  } catch (error) {
    if (hasCode(error, 'EACCES', 'EPERM')) return 'unknown';
    throw error;
  }
}
