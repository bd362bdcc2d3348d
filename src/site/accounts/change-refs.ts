// Stars and draft comments are refs in All-Users, one for each change and account: `PREFIX/NN/<change>/<account>`.

import { compact } from 'es-toolkit';
import { count } from '../../base/messages.js';
import type { Site } from '../site.js';

/** How many changes an account has starred, and how many have its draft comments. Null means unknown. */
export interface StarsAndDrafts {
  starredChanges: number | null;
  changesWithDrafts: number | null;
}

/** Returns undefined for a clone without any such ref, because a clone does not fetch them by default. */
function countByAccount(site: Site, prefix: string, accounts: number[]): Map<string, number> | undefined {
  const counts = new Map(accounts.map((account) => [String(account), 0]));
  let hasAny = false;
  site.repository.refs.forEach(prefix, (name) => {
    hasAny = true;
    const account = name.slice(name.lastIndexOf('/') + 1);
    const earlier = counts.get(account);
    if (earlier !== undefined) counts.set(account, earlier + 1);
  });
  return hasAny || !site.isClone ? counts : undefined;
}

/** Lists the refs of stars and drafts only once, however many accounts are asked for. */
export function countStarsAndDrafts(site: Site, accounts: number[]): (account: number) => StarsAndDrafts {
  const [stars, drafts] = ['refs/starred-changes/', 'refs/draft-comments/'].map((prefix) =>
    accounts.length > 0 ? countByAccount(site, prefix, accounts) : undefined,
  );
  return (account) => ({
    starredChanges: stars?.get(String(account)) ?? null,
    changesWithDrafts: drafts?.get(String(account)) ?? null,
  });
}

export const describeStarsAndDrafts = ({ starredChanges, changesWithDrafts }: StarsAndDrafts): string[] =>
  compact([
    starredChanges && count(starredChanges, 'starred change'),
    changesWithDrafts && `draft comments on ${count(changesWithDrafts, 'change')}`,
  ]);
