// The limits of a large edit. They are told before its notes are read, which takes minutes.

import { getHeapStatistics } from 'node:v8';
import { CannotRun } from '../../base/errors.js';
import { formatNumber } from '../../base/text.js';
import type { Accounts } from '../../site/accounts/accounts.js';
import type { Intent } from '../needs.js';
import { Refusal } from '../refusal.js';

/** Somewhat less than was measured for an account of three notes, so that nothing is refused that would have worked. */
const BYTES_FOR_ACCOUNT = 10_000;
const MIB = 2 ** 20;

/** The main commit names them all, and must stay within the size that the hook reads. */
const MOST_CONFIGS = 100_000;

export function requireFewEnough(changedConfigs: number): void {
  if (changedConfigs <= MOST_CONFIGS) return;
  throw new Refusal(
    `this changes the account.config of more than ${formatNumber(MOST_CONFIGS)} accounts, which is the limit. Apply it in parts`,
  );
}

export async function requireFewConfigs(actions: Intent[], accounts: Accounts): Promise<void> {
  const candidates = actions.flatMap(({ configOf }) => configOf?.accounts ?? []);
  if (candidates.length <= MOST_CONFIGS) return;
  const stored = await accounts.read(candidates);
  const changed = actions.flatMap(({ configOf }) =>
    (configOf?.accounts ?? []).filter((account) => {
      const config = stored.get(account)?.config;
      return config && configOf?.changesIf(config);
    }),
  );
  requireFewEnough(new Set(changed).size);
}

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
