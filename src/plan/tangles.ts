import { compact } from 'es-toolkit';
import { append, compareText } from '../base/collections.js';
import type { Loaded } from '../edit/load/load.js';
import { converted } from '../edit/load/notes.js';
import { foldedName, trimmedKey } from '../gerrit/key.js';
import { lowerCase } from '../gerrit/lower-case.js';
import { SETTLED_MODES } from '../gerrit/mode.js';
import { idIn, type Note } from '../gerrit/note.js';
import { nameOfPerson, type Person } from '../people/person.js';

/** Notes and service users that may stand in each other's way, and in the way of no others. */
export interface Tangle {
  notes: Note[];
  entries: string[];
  /** Those of the file whom a clue ties to one of the accounts. */
  people: Person[];
}

const nameTie = (name: string): string => `name ${lowerCase(name)}`;

function tiesOf(note: Note): string[] {
  const { entry, content } = note;
  const place = `id ${entry.id ?? entry.path}`;
  if ('problem' in content) return [place];
  const { key, account, email } = content;
  return compact([
    place,
    ...SETTLED_MODES.map((mode) => `id ${idIn(content, mode)}`),
    nameTie(foldedName(trimmedKey(key))),
    `account ${account}`,
    email !== undefined && `email ${email}`,
  ]);
}

/** Things that share a tie, directly or through others. */
export function connected<T>(things: T[], tiesOf: (thing: T) => unknown[]): T[][] {
  const ties = new Map(things.map((thing) => [thing, tiesOf(thing)]));
  const byTie = new Map<unknown, T[]>();
  for (const [thing, own] of ties) for (const tie of own) append(byTie, tie, thing);
  const seen = new Set<T>();
  return things.flatMap((first) => {
    if (seen.has(first)) return [];
    const group = new Set([first]);
    for (const thing of group) {
      seen.add(thing);
      for (const tie of ties.get(thing) ?? []) for (const other of byTie.get(tie)?.splice(0) ?? []) group.add(other);
    }
    return [[...group]];
  });
}

const isNote = (thing: Note | Person | string): thing is Note => typeof thing !== 'string' && 'entry' in thing;

export function tanglesOf({ stored: { notes, bytes }, owners }: Loaded, entries: string[], people: Person[]): Tangle[] {
  const groups = connected<Note | Person | string>([...notes, ...entries, ...people], (thing) => {
    if (typeof thing === 'string') return [nameTie(thing)];
    if (isNote(thing)) return tiesOf(converted(thing, bytes.get(thing.entry.oid)));
    return [nameTie(nameOfPerson(thing)), ...(owners?.tiesOf(thing) ?? []).map(({ account }) => `account ${account}`)];
  });
  return groups.map((group) => ({
    // As `apply` will load them.
    notes: group.filter(isNote).sort((left, right) => compareText(left.entry.path, right.entry.path)),
    entries: group.filter((thing) => typeof thing === 'string'),
    people: group.flatMap((thing) => (typeof thing === 'string' || isNote(thing) ? [] : thing)),
  }));
}
