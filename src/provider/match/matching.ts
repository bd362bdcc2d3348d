// Builds the matches between people and accounts. A match is only changed in this file, while it is being built.

import { flatMap } from '../../base/collections.js';
import { watchMemory } from '../../base/memory.js';
import type { Person } from '../person.js';
import { type Clues, isSure, type Match } from './clues.js';
import {
  type LoginChange,
  loginChangeOf,
  matchesWithBothNames,
  provesOwnership,
  resolveReusedLogins,
} from './old-logins.js';

export interface AllMatches {
  /** Indexed by `Person.number`. */
  matches: readonly (readonly Match[] | undefined)[];
  /** The people whose account is assumed to be renamed already, although there is no evidence for that. */
  undecided: Person[];
}

function addEvidence(match: Match, evidence: 'hasOldLogin' | 'resemblesSureAccount'): void {
  (match as Record<typeof evidence, boolean>)[evidence] = true;
}

/** Adds to `matches` the accounts that have the full name and an email address of one that is surely the person's. */
function addOtherAccounts(clues: Clues, person: Person, matches: Match[]): void {
  for (const account of flatMap(matches.filter(isSure), (sure) => clues.accountsLike(person, sure.account))) {
    const known = matches.find((match) => match.account === account);
    const match = known ?? clues.match(person, account, clues.finder.notesOf(account), false);
    addEvidence(match, 'resemblesSureAccount');
    if (!known) matches.push(match);
  }
}

/**
 * Matches each person in three steps: by their names and email addresses, by their old login name, and by the accounts
 * that resemble a sure one.
 */
export function matchPeople(clues: Clues, people: Person[]): AllMatches {
  const { finder } = clues;
  const matches: (Match[] | undefined)[] = new Array((people.at(-1)?.number ?? 0) + 1).fill(undefined);
  function matchesOf(person: Person): Match[] {
    const found = matches[person.number] ?? clues.matchesOf(person);
    matches[person.number] = found;
    return found;
  }

  /** Returns the change, instead of deciding it, if somebody else has the old name now. */
  function addOldLoginEvidence(person: Person): LoginChange | undefined {
    for (const match of matchesWithBothNames(finder, person, matchesOf(person))) addEvidence(match, 'hasOldLogin');
    const change = loginChangeOf(clues, person, matchesOf);
    if (!change || change.successor) return change;
    if (provesOwnership(finder, change)) addEvidence(change.old, 'hasOldLogin');
    return undefined;
  }

  const reused: LoginChange[] = [];
  // All steps for one person run together, while the notes of their accounts are still cached.
  for (const person of people) {
    watchMemory();
    const change = person.oldLogin === undefined ? undefined : addOldLoginEvidence(person);
    if (change) reused.push(change);
    else addOtherAccounts(clues, person, matchesOf(person));
  }
  const { proven, undecided } = resolveReusedLogins(finder, reused);
  for (const match of proven) addEvidence(match, 'hasOldLogin');
  for (const { person } of reused) addOtherAccounts(clues, person, matchesOf(person));
  return { matches, undecided };
}
