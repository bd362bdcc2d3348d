import type { AccountSummary } from '../../gerrit/account.js';
import { commitFrom } from '../../git/commit.js';
import { COMMITS, type ObjectStore, type ObjectVisitor } from '../../git/objects.js';
import type { Site } from '../site.js';
import type { StoredState } from '../stored-state.js';
import { groupsIn } from './groups.js';

/** Returns the time of each account's first commit, in seconds. It is left out if a shallow clone lacks that commit. */
async function creationTimes(objects: ObjectStore, tips: Map<number, string>): Promise<Map<number, number>> {
  const times = new Map<number, number>();
  for (let level = [...tips]; level.length > 0; ) {
    const next: [number, string][] = [];
    const current = level;
    const visit: ObjectVisitor = (object, place) => {
      const [account, oid] = current[place] as [number, string];
      const { time, parents } = commitFrom(object, oid);
      if (parents[0]) next.push([account, parents[0]]);
      else times.set(account, time);
    };
    const oids = level.map(([, oid]) => oid);
    await objects.read(oids, COMMITS, visit, () => {});
    level = next;
  }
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
