import { getHeapStatistics } from 'node:v8';
import { CannotRun } from '../../base/errors.js';
import { formatNumber } from '../../base/text.js';
import type { Intent } from '../needs.js';

/** Somewhat less than was measured for an account of three notes, so that nothing is refused that would have worked. */
const BYTES_FOR_ACCOUNT = 10_000;
const MIB = 2 ** 20;

/** Says beforehand that a draft of these actions would run out of memory, minutes from now. */
export function requireRoomFor(actions: Intent[]): void {
  const whole = actions.filter(({ needs }) => needs.existing === undefined);
  const named = new Set(whole.flatMap(({ needs }) => needs.accounts ?? []));
  const accounts = Math.max(named.size, new Set(whole.map(({ line }) => line)).size);
  const [needed, limit] = [accounts * BYTES_FOR_ACCOUNT, getHeapStatistics().heap_size_limit];
  if (needed <= limit) return;
  const [wanted, has] = [2 * needed, limit].map((bytes) => Math.ceil(bytes / MIB));
  throw new CannotRun(
    `this edit has to hold ${formatNumber(accounts)} accounts in memory, which is too much for Node's ${formatNumber(has ?? 0)} MB. Nothing was changed. Run it again with NODE_OPTIONS=--max-old-space-size=${wanted} before the command, or split a plan into parts`,
  );
}
