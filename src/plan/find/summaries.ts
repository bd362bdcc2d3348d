import { difference, uniq, uniqBy } from 'es-toolkit';
import { serviceUsersIn } from '../../edit/load/free-names.js';
import type { AccountSummary } from '../../gerrit/account.js';
import { nameOf } from '../../gerrit/key.js';
import { accountsOf, isReadable, isUsername } from '../../gerrit/note.js';
import { accountSummaries } from '../../site/accounts/account-summaries.js';
import { accountsIn } from '../../site/accounts/accounts.js';
import { accountHash } from '../../site/index/hashes.js';
import type { Site } from '../../site/site.js';
import type { PlanEntry } from '../entry.js';
import type { LoadedSite } from './context.js';

export const MOST_ACCOUNTS_SHOWN = 20;
/** The number is limited because each summary takes a few lookups, and nobody would read more. */
const MOST_SUMMARIES = 20_000;

/** Loads the account details that the plan prints in the comments of these entries. */
export async function summariesFor(
  site: Site,
  { stored, usersIndex }: LoadedSite,
  entries: PlanEntry[],
): Promise<Map<number, AccountSummary>> {
  if ('unavailable' in usersIndex) return new Map();
  const shown = entries.filter((entry) => !entry.isRepairedByFix);
  const ids = uniq(shown.flatMap(({ accounts }) => accounts.slice(0, MOST_ACCOUNTS_SHOWN))).slice(0, MOST_SUMMARIES);
  const unread = await usersIndex.find(usersIndex.tree, difference(ids, accountsOf(stored.notes)).map(accountHash));
  const notes = uniqBy([...stored.notes.filter(isReadable), ...unread], ({ entry }) => entry.path);
  const summaries = await accountSummaries(site, accountsIn(site), ids, notes);
  const registered = new Set(serviceUsersIn(stored));
  for (const summary of summaries.values())
    summary.serviceUser = summary.notes
      .filter(isUsername)
      .map(({ content }) => nameOf(content.key))
      .find((name) => registered.has(name));
  return summaries;
}
