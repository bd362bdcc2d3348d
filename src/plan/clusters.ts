import { groupBy } from '../base/collections.js';
import { convertedToUtf8 } from '../edit/open/scan.js';
import { byPath, type Note } from '../gerrit/note.js';
import { type Link, linkOfKey, linksOf, type SiteState } from '../gerrit/site-state.js';
import { Clusters } from '../site/notes/in-memory.js';
import type { Somebody } from './entry.js';

/** Notes and service users that may conflict with each other, and with nothing outside the cluster. */
export interface Cluster {
  notes: Note[];
  serviceUsers: string[];
  /** The people in the export who have a match with one of the cluster's accounts. */
  people: Somebody[];
}

/** Groups the items that share a link, directly or through other items. */
export function connected<T>(items: T[], linksOf: (item: T) => unknown[]): T[][] {
  const clusters = new Clusters();
  const numbers = new Map<unknown, number>();
  const numberOf = (link: unknown): number => numbers.get(link) ?? numbers.set(link, numbers.size).size - 1;
  const nodes = new Map(items.map((item) => [item, clusters.join(linksOf(item).map(numberOf))]));
  return [...groupBy(items, (item) => clusters.rootOf(nodes.get(item) as number)).values()];
}

/** `people` has each person's links. */
export function clustersOf(
  state: SiteState,
  notes: Note[],
  serviceUsers: string[],
  people: Map<Somebody, Link[]>,
): Cluster[] {
  const linksOfItem = (item: Note | Somebody | string): Link[] =>
    typeof item === 'string'
      ? [linkOfKey(`username:${item}`)]
      : (people.get(item) ?? linksOf(convertedToUtf8(state, item as Note)));
  const groups = connected([...notes, ...serviceUsers, ...people.keys()], (item) => linksOfItem(item).map(String));
  return groups.map((group) => {
    const own = group.filter((item) => typeof item !== 'string' && !people.has(item)) as Note[];
    const persons = group.filter((item) => people.has(item as Somebody)) as Somebody[];
    return { notes: own.sort(byPath), serviceUsers: group.filter((item) => typeof item === 'string'), people: persons };
  });
}
