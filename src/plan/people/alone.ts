// Most people have one account that nobody else has a claim to. They need no trial, of which a whole site would take too many.

import { compact, countBy, partition } from 'es-toolkit';
import { count } from '../../base/text.js';
import type { Loaded } from '../../edit/load/load.js';
import type { Needs } from '../../edit/needs.js';
import { newKeysFor } from '../../gerrit/key.js';
import { isReadable } from '../../gerrit/note.js';
import { isProof, type Tie } from '../../people/clues.js';
import type { Owners } from '../../people/owners.js';
import { isClient, type Person } from '../../people/person.js';
import { isPrintable, lineOf, type PlanLine, type PlanProblem, problemOf } from '../problem.js';
import type { Ground } from '../trial.js';
import { claimText, isLikelyOwner } from './claims.js';
import { keyEdit, newKeysOf, notesInTheWay, yieldEdits } from './keys.js';

/** True if the person's login can be in nobody's way, and nothing in theirs. */
export function isAlone(owners: Owners, person: Person): boolean {
  const [tie, ...others] = owners.tiesOf(person);
  if (!tie) return true;
  const isOnly = others.length === 0 && owners.claimantsOf(tie.account).length === 1;
  return isOnly && !owners.sharesLogin(person) && owners.accountsOf(person).length === 1;
}

/** The accounts and keys of all the other people. */
export function needsOfTangled(owners: Owners): Needs {
  const people = owners.file.people.filter((person) => !isAlone(owners, person));
  return {
    accounts: people.flatMap((person) => owners.tiesOf(person).map(({ account }) => account)),
    keys: people.flatMap(({ login, key, username }) => [
      ...compact([key]),
      ...compact([login, username]).flatMap(newKeysFor),
    ]),
  };
}

/** Those whose accounts are loaded whole, for their own sake or for a fault, and the others. */
export function partitionPeople({ owners, stored }: Loaded): [tangled: Person[], alone: Person[]] {
  if (!owners) return [[], []];
  const loaded = countBy(stored.notes.filter(isReadable), ({ content }) => content.account);
  const isLoaded = ({ account }: Tie): boolean => (loaded[account] ?? 0) >= owners.census.notesOf(account).length;
  return partition(owners.file.people, (person) => owners.tiesOf(person).some(isLoaded));
}

export function problemsOfAlone({ loaded: { owners }, context, freeName }: Ground, people: Person[]): PlanProblem[] {
  if (!owners) return [];
  const settled: PlanLine[] = [];
  const open: PlanProblem[] = [];
  for (const person of people) {
    const [tie] = owners.tiesOf(person);
    if (!tie) continue;
    const { account } = tie;
    const own = owners.census.notesOf(account);
    const edits = newKeysOf(owners, person, account, own, context).map(keyEdit);
    if (edits.length === 0 || !edits.every(isPrintable)) continue;
    if (isProof(tie)) settled.push(lineOf(...edits));
    else {
      const yields = isClient(person) ? [] : yieldEdits(owners, person, notesInTheWay(owners, person, own), freeName);
      const [theirs, anothers] = [[lineOf(...edits)], yields.length > 0 ? [lineOf(...yields)] : []];
      const isLikely = isLikelyOwner(owners, person, account);
      open.push(
        problemOf([], {
          kind: isLikely ? 'likely-owner' : 'other',
          headline: claimText(owners, person, tie),
          accounts: [account],
          choices: isLikely ? [...theirs, ...anothers] : [...anothers, ...theirs],
        }),
      );
    }
  }
  const headline = `${count(settled.length, 'person lacks', 'people lack')} the key of their next login`;
  return settled.length > 0 ? [...open, problemOf([], { headline, actions: settled })] : open;
}
