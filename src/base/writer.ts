// A file that is only needed while a process runs records that process. A later run can then see if it is left over.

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

/**
 * Returns whether the writer is another process that is still running. The result is undefined if the writer started
 * recently on another host.
 */
export function isStillRunning({ pid, host, time }: Writer): boolean | undefined {
  if (Date.now() - time > LONGEST_WRITE_MS) return false;
  return host === hostname() ? pid !== process.pid && isProcessAlive(pid) : undefined;
}
