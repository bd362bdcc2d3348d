import { compact, countBy, partition } from 'es-toolkit';
import type { Needs } from '../../edit/needs.js';
import { newKeysFor } from '../../gerrit/key.js';
import { accountOf, isReadable } from '../../gerrit/note.js';
import type { Match } from '../../people/confidence.js';
import type { Owners } from '../../people/owners.js';
import type { Person } from '../../people/person.js';
import type { LoadedSite } from './context.js';

/** True if the person cannot conflict with anybody: they match no account, or only one that nobody else matches. */
function cannotConflict(owners: Owners, person: Person): boolean {
  const [match, ...others] = owners.matchesOf(person);
  if (!match) return true;
  const isOneToOne = others.length === 0 && owners.claimantsOf(match.account).length === 1;
  return isOneToOne && !owners.sharesLogin(person) && owners.accountsOf(person).length === 1;
}

/** The accounts and external IDs to load for the people who may conflict with somebody (see `cannotConflict`). */
export function needsOfClustered(owners: Owners): Needs {
  const people = owners.file.people.filter((person) => !cannotConflict(owners, person));
  return {
    accounts: people.flatMap((person) => owners.matchesOf(person).map(({ account }) => account)),
    keys: people.flatMap(({ login, key, username }) => [
      ...compact([key]),
      ...compact([login, username]).flatMap(newKeysFor),
    ]),
  };
}

/**
 * Splits the people of the export into those who match an account whose notes are all loaded, and the rest. Such an
 * account was loaded because of `needsOfClustered`, or because it has a fault.
 */
export function partitionPeople({ owners, stored }: LoadedSite): [clustered: Person[], unclustered: Person[]] {
  if (!owners) return [[], []];
  const loadedNoteCounts = countBy(stored.notes.filter(isReadable), accountOf);
  const isFullyLoaded = ({ account }: Match): boolean =>
    account in loadedNoteCounts && (loadedNoteCounts[account] ?? 0) >= owners.snapshot.notesOf(account).length;
  return partition(owners.file.people, (person) => owners.matchesOf(person).some(isFullyLoaded));
}
