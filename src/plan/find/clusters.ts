import { compact } from 'es-toolkit';
import { append } from '../../base/collections.js';
import { serviceUsersIn } from '../../edit/load/free-names.js';
import { byPath, converted } from '../../edit/load/notes.js';
import { foldedName, trimmedKey } from '../../gerrit/key.js';
import { lowerCase } from '../../gerrit/lower-case.js';
import { FINAL_MODES } from '../../gerrit/mode.js';
import type { Note } from '../../gerrit/note.js';
import { idIn } from '../../gerrit/placement.js';
import { nameOfPerson, type Person } from '../../people/person.js';
import type { PlanContext } from './context.js';

/** Notes and service users that may stand in each other's way, and in the way of no others. */
export interface Cluster {
  notes: Note[];
  serviceUsers: string[];
  /** The people of the file who have a clue to one of the accounts. */
  people: Person[];
}

const nameLink = (name: string): string => `name ${lowerCase(name)}`;

function linksOf(note: Note): string[] {
  const { entry, content } = note;
  const place = `id ${entry.id ?? entry.path}`;
  if ('problem' in content) return [place];
  const { key, account, email } = content;
  return compact([
    place,
    ...FINAL_MODES.map((mode) => `id ${idIn(content, mode)}`),
    nameLink(foldedName(trimmedKey(key))),
    `account ${account}`,
    email !== undefined && `email ${email}`,
  ]);
}

/** Things that share a link, directly or through others. */
export function connected<T>(things: T[], linksOf: (thing: T) => unknown[]): T[][] {
  const links = new Map(things.map((thing) => [thing, linksOf(thing)]));
  const byLink = new Map<unknown, T[]>();
  for (const [thing, own] of links) for (const link of own) append(byLink, link, thing);
  const seen = new Set<T>();
  return things.flatMap((first) => {
    if (seen.has(first)) return [];
    const group = new Set([first]);
    for (const thing of group) {
      seen.add(thing);
      for (const link of links.get(thing) ?? [])
        for (const other of byLink.get(link)?.splice(0) ?? []) group.add(other);
    }
    return [[...group]];
  });
}

const isNote = (thing: Note | Person | string): thing is Note => typeof thing !== 'string' && 'entry' in thing;

export function clustersOf({ stored, owners }: PlanContext, people: Person[]): Cluster[] {
  const { notes, bytes } = stored;
  const groups = connected<Note | Person | string>([...notes, ...serviceUsersIn(stored), ...people], (thing) => {
    if (typeof thing === 'string') return [nameLink(thing)];
    if (isNote(thing)) return linksOf(converted(thing, bytes.get(thing.entry.oid)));
    return [
      nameLink(nameOfPerson(thing)),
      ...(owners?.matchesOf(thing) ?? []).map(({ account }) => `account ${account}`),
    ];
  });
  return groups.map((group) => ({
    // As `apply` will load them.
    notes: group.filter(isNote).sort(byPath),
    serviceUsers: group.filter((thing) => typeof thing === 'string'),
    people: group.flatMap((thing) => (typeof thing === 'string' || isNote(thing) ? [] : thing)),
  }));
}
