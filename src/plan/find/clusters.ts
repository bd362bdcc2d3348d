import { compact } from 'es-toolkit';
import { append } from '../../base/collections.js';
import { serviceUsersIn } from '../../edit/load/free-names.js';
import { byPath, convertedToUtf8 } from '../../edit/load/notes.js';
import { foldedName, trimmedKey } from '../../gerrit/key.js';
import { lowerCase } from '../../gerrit/lower-case.js';
import { FINAL_MODES } from '../../gerrit/mode.js';
import type { Note } from '../../gerrit/note.js';
import { noteIdInMode } from '../../gerrit/placement.js';
import { nameOfPerson, type Person } from '../../people/person.js';
import type { PlanContext } from './context.js';

/** Notes and service users that may conflict with each other, and with nothing outside the cluster. */
export interface Cluster {
  notes: Note[];
  serviceUsers: string[];
  /** The people in the export who have a match with one of the cluster's accounts. */
  people: Person[];
}

const nameLink = (name: string): string => `name ${lowerCase(name)}`;

function linksOf(note: Note): string[] {
  const { entry, content } = note;
  const locationLink = `id ${entry.id ?? entry.path}`;
  if ('problem' in content) return [locationLink];
  const { key, account, email } = content;
  return compact([
    locationLink,
    ...FINAL_MODES.map((mode) => `id ${noteIdInMode(content, mode)}`),
    nameLink(foldedName(trimmedKey(key))),
    `account ${account}`,
    email !== undefined && `email ${email}`,
  ]);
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

const isNote = (item: Note | Person | string): item is Note => typeof item !== 'string' && 'entry' in item;

export function clustersOf({ stored, owners }: PlanContext, people: Person[]): Cluster[] {
  const { notes, bytes } = stored;
  const groups = connected<Note | Person | string>([...notes, ...serviceUsersIn(stored), ...people], (item) => {
    if (typeof item === 'string') return [nameLink(item)];
    if (isNote(item)) return linksOf(convertedToUtf8(item, bytes.get(item.entry.oid)));
    return [
      nameLink(nameOfPerson(item)),
      ...(owners?.matchesOf(item) ?? []).map(({ account }) => `account ${account}`),
    ];
  });
  return groups.map((group) => ({
    // The notes are sorted in the order in which `apply` will load them.
    notes: group.filter(isNote).sort(byPath),
    serviceUsers: group.filter((item) => typeof item === 'string'),
    people: group.flatMap((item) => (typeof item === 'string' || isNote(item) ? [] : item)),
  }));
}
