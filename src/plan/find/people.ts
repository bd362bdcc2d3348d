import { compact, countBy, partition } from 'es-toolkit';
import type { Needs } from '../../edit/needs.js';
import { newKeysFor } from '../../gerrit/key.js';
import { accountOf, isReadable } from '../../gerrit/note.js';
import type { Match } from '../../people/confidence.js';
import type { Owners } from '../../people/owners.js';
import type { Person } from '../../people/person.js';
import type { LoadedSite } from './context.js';

/** True if the person's login can be in nobody's way, and nothing in theirs. */
function isAlone(owners: Owners, person: Person): boolean {
  const [match, ...others] = owners.matchesOf(person);
  if (!match) return true;
  const isOnly = others.length === 0 && owners.claimantsOf(match.account).length === 1;
  return isOnly && !owners.sharesLogin(person) && owners.accountsOf(person).length === 1;
}

/** The accounts and keys of all the other people. */
export function needsOfClustered(owners: Owners): Needs {
  const people = owners.file.people.filter((person) => !isAlone(owners, person));
  return {
    accounts: people.flatMap((person) => owners.matchesOf(person).map(({ account }) => account)),
    keys: people.flatMap(({ login, key, username }) => [
      ...compact([key]),
      ...compact([login, username]).flatMap(newKeysFor),
    ]),
  };
}

/** The people whose accounts are loaded whole, for their own sake or for a fault, and the others. */
export function partitionPeople({ owners, stored }: LoadedSite): [clustered: Person[], alone: Person[]] {
  if (!owners) return [[], []];
  const loaded = countBy(stored.notes.filter(isReadable), accountOf);
  const isLoaded = ({ account }: Match): boolean =>
    account in loaded && (loaded[account] ?? 0) >= owners.snapshot.notesOf(account).length;
  return partition(owners.file.people, (person) => owners.matchesOf(person).some(isLoaded));
}
