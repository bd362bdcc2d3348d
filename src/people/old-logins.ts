// An old login proves whose account it is, unless the change is made already and the name has gone to somebody else.

import { flatMap } from '../base/collections.js';
import { hasScheme, nameOf } from '../gerrit/key.js';
import { lowerCase } from '../gerrit/lower-case.js';
import { accountsOf, isWebLogin, isWebName, preferSpelling, type ReadableNote } from '../gerrit/note.js';
import { type Clues, hasAnyName, namesOf, oldNamesOf } from './clues.js';
import { confidenceOf, type Match } from './confidence.js';
import type { Person } from './person.js';
import { nameKey, type Snapshot } from './snapshot.js';

/** Somebody with an old login, and the one account that has it. */
export interface LoginChange {
  person: Person;
  old: Match;
  /** The other accounts that have their new login, and no other full name. */
  beside: Match[];
  /** Whoever has the old login now, as their login or their username, with their own clues to that account. */
  successor: { person: Person; match: Match } | undefined;
}

function webLoginsNamed(snapshot: Snapshot, name: string): ReadableNote[] {
  const notes = flatMap(snapshot.byName.get(name), (account) => snapshot.notesOf(account));
  return notes.filter((note) => isWebLogin(note) && nameKey(note.content.key) === name);
}

/** Another spelling counts only if it is the one that there is: beside the right one, it may be somebody else's. */
function notesOfOldLogin(snapshot: Snapshot, oldLogin: string): ReadableNote[] {
  const asKey = hasScheme(oldLogin) ? webLoginsNamed(snapshot, nameKey(oldLogin)) : [];
  if (asKey.length > 0) return preferSpelling(asKey, nameOf(oldLogin));
  return preferSpelling(webLoginsNamed(snapshot, lowerCase(oldLogin)).filter(isWebName), oldLogin);
}

/** True if the account seems to be the successor's by now. */
function hasPassedOn(snapshot: Snapshot, { old, beside, successor, person: renamed }: LoginChange): boolean {
  if (!successor) return false;
  const { person, match } = successor;
  if (match.oldLogin) return true;
  if (old.fullName === 'same' && match.fullName !== 'same') return false;
  // What a plan has decided must hold for the next, though the plan took the new name from the account that had it.
  if (beside.length > 0 || snapshot.freedNames.has(namesOf(renamed)[0] ?? ''))
    return match.address !== 'other' || match.fullName === 'same';
  // A newcomer may have been given the address with the name, so that alone shows nothing.
  const isNamedAfterThem = match.fullName === 'same' && old.fullName !== 'same';
  return match.address === 'same' && (isNamedAfterThem || person.oldLogin !== undefined);
}

function isProof(snapshot: Snapshot, change: LoginChange): boolean {
  const { old, beside } = change;
  if (old.address === 'same') return true;
  // Unless a full name agrees, an account that is younger than the one under the new name was made by somebody else.
  const fits = ({ account }: Match): boolean =>
    old.fullName === 'same' || old.account < account || snapshot.compareFullNames(old.account, account) === 'same';
  return (
    !hasPassedOn(snapshot, change) &&
    beside.filter((match) => ['sure', 'likely'].includes(confidenceOf(match))).every(fits)
  );
}

/** Sets `oldLogin` where that is proof. Returns the change instead if somebody else has the old login now. */
export function weighOldLogin(
  { snapshot, holders }: Clues,
  person: Person,
  matchesOf: (person: Person) => Match[],
): LoginChange | undefined {
  if (person.oldLogin === undefined) return undefined;
  const own = matchesOf(person);
  const [[newName = ''], oldNames] = [namesOf(person), oldNamesOf(person)];
  const renamed = oldNames.includes(newName) ? [] : accountsOf(webLoginsNamed(snapshot, newName));
  const underNewName = own.filter(({ account }) => renamed.includes(account));
  // A username outlives a change of the login.
  for (const match of underNewName) match.oldLogin = hasAnyName(snapshot.notesOf(match.account), oldNames);
  const notes = notesOfOldLogin(snapshot, person.oldLogin);
  const accounts = accountsOf(notes);
  const isOld = ({ account }: Match): boolean => accounts.length === 1 && account === accounts[0];
  const old = own.find(isOld);
  if (!old || old.oldLogin) return undefined;
  const holder = holders.get(nameKey(notes[0]?.content.key ?? ''));
  const match = holder && holder !== person ? matchesOf(holder).find(isOld) : undefined;
  const beside = underNewName.filter((each) => confidenceOf(each) !== 'unlikely');
  if (holder && match) return { person, old, beside, successor: { person: holder, match } };
  old.oldLogin = isProof(snapshot, { person, old, beside, successor: undefined });
  return undefined;
}

/** Does the same for those changes. Returns the people of whom nothing tells whether theirs is still to be made. */
export function weighSuccessors(snapshot: Snapshot, changes: LoginChange[]): Person[] {
  const open = new Map(changes.map((change) => [change.person, change]));
  // Along a chain of renames, each account that is settled no longer counts for whoever has its name now.
  const queue = [...open.values()];
  for (const change of queue) {
    if (!open.has(change.person) || !isProof(snapshot, change)) continue;
    change.old.oldLogin = true;
    open.delete(change.person);
    const next = change.successor && open.get(change.successor.person);
    if (!next) continue;
    next.beside = next.beside.filter(({ account }) => account !== change.old.account);
    queue.push(next);
  }
  const isUndecided = ({ old, beside, successor }: LoginChange): boolean =>
    !successor?.match.oldLogin && (beside.length === 0 || (old.address !== 'other' && old.fullName !== 'other'));
  return [...open.values()].filter(isUndecided).map(({ person }) => person);
}
