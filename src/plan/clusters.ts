import { partition } from 'es-toolkit';
import { append } from '../base/collections.js';
import { convertedToUtf8 } from '../edit/open/scan.js';
import { byPath, type Note } from '../gerrit/note.js';
import { type Link, linkOfKey, linksOf, type SiteState } from '../gerrit/site-state.js';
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
  const links = new Map(items.map((item) => [item, linksOf(item)]));
  const byLink = new Map<unknown, T[]>();
  for (const [item, itemLinks] of links) for (const link of itemLinks) append(byLink, link, item);
  const seen = new Set<T>();
  return items.flatMap((first) => {
    if (seen.has(first)) return [];
    const group = new Set([first]);
    for (const item of group) {
      seen.add(item);
      for (const link of links.get(item) ?? []) for (const other of byLink.get(link)?.splice(0) ?? []) group.add(other);
    }
    return [[...group]];
  });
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
    const [persons, own] = partition(
      group.filter((item) => typeof item !== 'string'),
      (item) => people.has(item),
    );
    return {
      notes: (own as Note[]).sort(byPath),
      serviceUsers: group.filter((item) => typeof item === 'string'),
      people: persons,
    };
  });
}
