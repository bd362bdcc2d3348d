import { flatMap } from '../base/collections.js';
import type { Harm } from '../harm/harm.js';
import type { Allowed } from '../harm/table.js';
import { accountsIn } from '../site/accounts/accounts.js';
import type { Site } from '../site/site.js';

/** The harms that `--allow` does not cover, with the full names of the people whom they concern. */
export interface RefusedHarms {
  harms: Harm[];
  fullNames: ReadonlyMap<number, string | undefined>;
}

/** Any further accounts are only shown by their numbers. */
const MOST_ACCOUNTS_NAMED = 1000;

/** Returns undefined if there is no harm, or if all of it is allowed. */
export async function refusedHarms(site: Site, all: Harm[], allowed: Allowed): Promise<RefusedHarms | undefined> {
  const harms = all.filter((harm) => !allowed.covers(harm));
  if (harms.length === 0) return undefined;
  const accounts = flatMap(harms, (harm) => harm.accounts).slice(0, MOST_ACCOUNTS_NAMED);
  const stored = await accountsIn(site).read(accounts);
  return { harms, fullNames: new Map([...stored].map(([account, { config }]) => [account, config?.fullName])) };
}
