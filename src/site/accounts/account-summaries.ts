import type { AccountSummary } from '../../gerrit/account.js';
import { walkHistories } from '../../git/commit.js';
import type { ObjectStore } from '../../git/objects.js';
import type { Site } from '../site.js';
import type { StoredState } from '../stored-state.js';
import { groupsIn } from './groups.js';

/** Returns the time of each account's first commit, in seconds. It is left out if a shallow clone lacks that commit. */
async function creationTimes(objects: ObjectStore, tips: Map<number, string>): Promise<Map<number, number>> {
  const times = new Map<number, number>();
  await walkHistories(objects, tips, (account, { time, parents }) => {
    if (parents.length === 0) times.set(account, time);
    return true;
  });
  return times;
}

/** Collects the details that an admin would otherwise look up in Gerrit. */
export async function accountSummaries(
  site: Site,
  state: StoredState,
  ids: number[],
): Promise<Map<number, AccountSummary>> {
  const [groups, times] = await Promise.all([
    groupsIn(site).of(ids),
    creationTimes(site.repository.objects, state.reader.refs.commitsOf(new Set(ids))),
    state.loadAround([], ids),
  ]);
  const summaryOf = (id: number): AccountSummary => ({
    id,
    config: state.configOf(id),
    notes: state.ofAccount(id),
    groups: groups.get(id) ?? [],
    settings: state.settingsOf(id),
    createdAt: times.get(id),
  });
  return new Map(ids.map((id) => [id, summaryOf(id)]));
}
