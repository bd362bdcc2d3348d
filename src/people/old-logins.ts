// A person's old login name proves that the account with that name is theirs. The exception is when the person has
// already been renamed, and somebody else has used the name since.

import { flatMap } from '../base/collections.js';
import { hasScheme, nameOf } from '../gerrit/key.js';
import { lowerCase } from '../gerrit/lower-case.js';
import { accountsOf, hasGerritScheme, isWebLogin, preferSpelling, type ReadableNote } from '../gerrit/note.js';
import { type Clues, hasAnyName, namesOf, oldNamesOf } from './clues.js';
import { confidenceOf, type Match } from './confidence.js';
import type { Person } from './person.js';
import { nameKey, type Snapshot } from './snapshot.js';

/** A person with an old login name, and the one account that has that name. */
export interface LoginChange {
  person: Person;
  old: Match;
  /** The other accounts that have the person's new login name, except those that are unlikely to be theirs. */
  underNewName: Match[];
  /** The person whose login name or username is now the old name, and their match with the same account. */
  successor: { person: Person; match: Match } | undefined;
}

function webLoginsNamed(snapshot: Snapshot, name: string): ReadableNote[] {
  const notes = flatMap(snapshot.byName.get(name), (account) => snapshot.notesOf(account));
  return notes.filter((note) => isWebLogin(note) && nameKey(note.content.key) === name);
}

/** Another spelling only counts if the exact one does not exist, because otherwise it may be somebody else's. */
function notesOfOldLogin(snapshot: Snapshot, oldLogin: string): ReadableNote[] {
  const asKey = hasScheme(oldLogin) ? webLoginsNamed(snapshot, nameKey(oldLogin)) : [];
  if (asKey.length > 0) return preferSpelling(asKey, nameOf(oldLogin));
  return preferSpelling(webLoginsNamed(snapshot, lowerCase(oldLogin)).filter(hasGerritScheme), oldLogin);
}

/** True if the account seems to be the successor's by now. */
function belongsToSuccessor(
  snapshot: Snapshot,
  { old, underNewName, successor, person: renamed }: LoginChange,
): boolean {
  if (!successor) return false;
  const { person, match } = successor;
  if (match.oldLogin) return true;
  if (old.fullName === 'same' && match.fullName !== 'same') return false;
  // The next plan must reach the same result, even if an earlier plan took the new name away from its account.
  if (underNewName.length > 0 || snapshot.freedNames.has(namesOf(renamed)[0] ?? ''))
    return match.address !== 'other' || match.fullName === 'same';
  // A new employee may have been given the email address with the name, so the address alone proves nothing.
  const hasSuccessorsFullName = match.fullName === 'same' && old.fullName !== 'same';
  return match.address === 'same' && (hasSuccessorsFullName || person.oldLogin !== undefined);
}

function provesOwnership(snapshot: Snapshot, change: LoginChange): boolean {
  const { old, underNewName } = change;
  if (old.address === 'same') return true;
  // If the account with the old name is newer than one with the new name, somebody else created it, unless a full name
  // agrees.
  const fits = ({ account }: Match): boolean =>
    old.fullName === 'same' || old.account < account || snapshot.compareFullNames(old.account, account) === 'same';
  return (
    !belongsToSuccessor(snapshot, change) &&
    underNewName.filter((match) => ['sure', 'likely'].includes(confidenceOf(match))).every(fits)
  );
}

/**
 * Sets `oldLogin` on the matches that the old login name proves. If somebody else has that name now, returns the change
 * instead, for `resolveReusedLogins` to decide.
 */
export function applyOldLoginEvidence(
  { snapshot, holders }: Clues,
  person: Person,
  matchesOf: (person: Person) => Match[],
): LoginChange | undefined {
  if (person.oldLogin === undefined) return undefined;
  const ownMatches = matchesOf(person);
  const [newName = ''] = namesOf(person);
  const oldNames = oldNamesOf(person);
  const renamed = oldNames.includes(newName) ? [] : accountsOf(webLoginsNamed(snapshot, newName));
  const underNewName = ownMatches.filter(({ account }) => renamed.includes(account));
  // An account keeps its username when its login name changes, so it may still have the old name.
  for (const match of underNewName) match.oldLogin = hasAnyName(snapshot.notesOf(match.account), oldNames);
  const notes = notesOfOldLogin(snapshot, person.oldLogin);
  const accounts = accountsOf(notes);
  const isOld = ({ account }: Match): boolean => accounts.length === 1 && account === accounts[0];
  const old = ownMatches.find(isOld);
  if (!old || old.oldLogin) return undefined;
  const holder = holders.get(nameKey(notes[0]?.content.key ?? ''));
  const match = holder && holder !== person ? matchesOf(holder).find(isOld) : undefined;
  const plausible = underNewName.filter((each) => confidenceOf(each) !== 'unlikely');
  if (holder && match) return { person, old, underNewName: plausible, successor: { person: holder, match } };
  old.oldLogin = provesOwnership(snapshot, { person, old, underNewName: plausible, successor: undefined });
  return undefined;
}

/**
 * Sets `oldLogin` for the changes that `applyOldLoginEvidence` returned. Returns the people for whom the evidence
 * does not show whether their account has already been renamed.
 */
export function resolveReusedLogins(snapshot: Snapshot, changes: LoginChange[]): Person[] {
  const open = new Map(changes.map((change) => [change.person, change]));
  // In a chain of renames, an account whose owner is proven no longer counts for the person who now has its name.
  const queue = [...open.values()];
  for (const change of queue) {
    if (!open.has(change.person) || !provesOwnership(snapshot, change)) continue;
    change.old.oldLogin = true;
    open.delete(change.person);
    const next = change.successor && open.get(change.successor.person);
    if (!next) continue;
    next.underNewName = next.underNewName.filter(({ account }) => account !== change.old.account);
    queue.push(next);
  }
  const isUndecided = ({ old, underNewName, successor }: LoginChange): boolean =>
    !successor?.match.oldLogin && (underNewName.length === 0 || (old.address !== 'other' && old.fullName !== 'other'));
  return [...open.values()].filter(isUndecided).map(({ person }) => person);
}
