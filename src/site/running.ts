import { readdirSync, readlinkSync, statSync } from 'node:fs';
import { uptime } from 'node:os';
import { join } from 'node:path';
import { ifPresent, isProcessAlive, readIfPresent, statIfPresent } from '../base/files.js';
import { hasCode } from '../base/messages.js';

export interface GerritProcess {
  state: 'running' | 'stopped' | 'unknown';
  /** True if Gerrit is running, or if the site shows signs of a Gerrit that cannot be seen from here. */
  mayBeRunning: boolean;
  /** When that Gerrit was started, in milliseconds since 1970. Undefined if nothing shows it. */
  startedAt?: number;
}

/** The fixed ID of Linux's initial PID namespace, from which all processes are visible. */
const HOST_NAMESPACE = 'pid:[4026531836]';
/** Linux gives a process's start in hundredths of a second since boot, as the 22nd field of its status line. */
const MS_PER_TICK = 10;
const START_FIELD = /\) (?:\S+ ){19}(\d+) [^)]*$/;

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

function runningAs(pid: number): GerritProcess {
  const ticks = START_FIELD.exec(String(readIfPresent(`/proc/${pid}/stat`)))?.[1];
  const startedAt = ticks === undefined ? undefined : Date.now() - 1000 * uptime() + MS_PER_TICK * Number(ticks);
  return { state: 'running', mayBeRunning: true, startedAt };
}

/** Finds out whether Gerrit is running, from its pid file and from the locks that it holds on its indexes. */
export function gerritProcess(siteDir: string): GerritProcess {
  try {
    const pidFile = join(siteDir, 'logs/gerrit.pid');
    const pid = Number.parseInt(String(readIfPresent(pidFile)), 10);
    if (isGerrit(pid)) return runningAs(pid);
    const inodes = indexLockInodes(siteDir);
    const locks = readIfPresent('/proc/locks')?.toString().split('\n');
    const lock = locks?.find((line) => inodes.some((inode) => line.includes(`:${inode} `)));
    if (lock) return runningAs(Number(/(\d+) \w+:\w+:/.exec(lock)?.[1]));
    // A remaining pid file may belong to a Gerrit on another host, which wrote it at its start.
    const startedAt = statIfPresent(pidFile)?.mtimeMs;
    if (startedAt !== undefined) return { state: 'unknown', mayBeRunning: true, startedAt };
    if (inodes.length === 0) return { state: 'unknown', mayBeRunning: false };
    // A container sees only its own locks.
    const seesAllLocks = locks && ifPresent(() => readlinkSync('/proc/self/ns/pid')) === HOST_NAMESPACE;
    return seesAllLocks ? { state: 'stopped', mayBeRunning: false } : { state: 'unknown', mayBeRunning: true };
  } catch (error) {
    if (hasCode(error, 'EACCES', 'EPERM')) return { state: 'unknown', mayBeRunning: true };
    throw error;
  }
}
