// A file that is only needed while a process runs names that process, so that a later run can tell if it is left over.

import { hostname } from 'node:os';
import { isProcessAlive } from './files.js';

/** No edit needs this long from writing its objects to printing its result. */
const LONGEST_RUN_MS = 60 * 60 * 1000;

export const THIS_PROCESS = `${process.pid} on ${hostname()}`;

/** True if the named process is not this one and may still run. On another host, only the file's age can tell. */
export function isOtherRunning(name: string, writtenAt: number): boolean {
  if (name === THIS_PROCESS || Date.now() - writtenAt > LONGEST_RUN_MS) return false;
  const [pid, host] = name.split(' on ');
  return host !== hostname() || isProcessAlive(Number(pid));
}
