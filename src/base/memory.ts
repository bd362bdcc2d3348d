// V8 aborts the process when its heap is full, and that cannot be caught. So large jobs check the heap as they go.

import { getHeapSpaceStatistics, getHeapStatistics } from 'node:v8';
import { CannotRun } from './errors.js';
import { formatNumber } from './text.js';

const MIB = 2 ** 20;
/** The heap limit includes the young generation, which cannot hold long-lived objects. */
const YOUNG_GENERATION_BYTES = 48 * MIB;
/** One collection of the young generation can move this much into the old one. */
const PROMOTED_AT_ONCE_BYTES = 16 * MIB;
/** The share of the heap that may be in use. The rest is for the work between two checks, and for garbage. */
const USABLE_SHARE = 0.8;
const ITEMS_BETWEEN_CHECKS = 2000;
const SMALLEST_SUGGESTED_MIB = 4096;

/** Throws unless the heap has room for `bytes` more bytes. Only call this before anything is written. */
export function requireMemory(bytes: number): void {
  const limit = getHeapStatistics().heap_size_limit - YOUNG_GENERATION_BYTES;
  const used = getHeapSpaceStatistics()
    .filter(({ space_name }) => space_name !== 'new_space')
    .reduce((sum, { space_used_size }) => sum + space_used_size, 0);
  if (used + bytes <= USABLE_SHARE * limit - PROMOTED_AT_ONCE_BYTES) return;
  const suggested = Math.max(SMALLEST_SUGGESTED_MIB, Math.ceil((2 * Math.max(limit, used + bytes)) / MIB));
  throw new CannotRun(
    `this command needs more memory than the ${formatNumber(Math.round(limit / MIB))} MB that Node may use. Nothing was changed. Run it again with NODE_OPTIONS=--max-old-space-size=${suggested} before the command, on a machine that has enough memory`,
  );
}

let itemsSeen = 0;

/** Call this for each item of a loop whose memory use grows. It checks the heap at intervals. */
export function watchMemory(): void {
  if (++itemsSeen % ITEMS_BETWEEN_CHECKS === 0) requireMemory(0);
}
