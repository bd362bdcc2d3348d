// A file that is only needed while a process runs names that process, so that a later run can tell if it is left over.

import { hostname } from 'node:os';
import { isProcessAlive } from './files.js';

export interface Writer {
  pid: number;
  host: string;
  /** In milliseconds since 1970. */
  time: number;
}

/** No edit needs this long to write its objects and to move its refs. */
const LONGEST_WRITE_MS = 60 * 60 * 1000;

export const thisWriter = (): Writer => ({ pid: process.pid, host: hostname(), time: Date.now() });

/** True if the writer is another process that may still run. On another host, only the time can tell. */
export function mayStillRun({ pid, host, time }: Writer): boolean {
  if (Date.now() - time > LONGEST_WRITE_MS) return false;
  return host !== hostname() || (pid !== process.pid && isProcessAlive(pid));
}
