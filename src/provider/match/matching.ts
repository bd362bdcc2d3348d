// Builds the matches between people and accounts.

import { flatMap } from '../../base/collections.js';
import { watchMemory } from '../../base/limits.js';
import { hasScheme, lowerCase, nameOf } from '../../gerrit/key.js';
import { accountsOf, hasGerritScheme, isWebLogin, preferSpelling, type ReadableNote } from '../../gerrit/note.js';
import { hasAnyName, nameKey, namesOf, oldNamesOf, type Person } from '../person.js';
import { type Clues, confidenceOf, isAtLeastLikely, isSure, type Match } from './clues.js';

/** Finds the person who now has each name or external ID, by `nameKey`. A login name takes priority over a username. */
function holdersAmong(people: Person[]): { holders: Map<string, Person>; sharedLogins: Set<string> } {
  const holders = new Map<string, Person>();
  const sharedLogins = new Set<string>();
  for (const person of people) {
    const login = person.key === undefined ? person.login && lowerCase(person.login) : nameKey(person.key);
    if (login && holders.has(login)) sharedLogins.add(login);
    else if (login) holders.set(login, person);
  }
  // The holders of usernames are only needed to check old login names.
  for (const person of people.some(({ oldLogin }) => oldLogin) ? people : []) {
    const { username, oldLogin } = person;
    if (username && username !== oldLogin && !holders.has(lowerCase(username)))
      holders.set(lowerCase(username), person);
  }
  return { holders, sharedLogins };
}

/**
 * Matches each person in three steps: by their names and email addresses, by their old login name, and by the accounts
 * that resemble a sure one.
 */
export class Matching {
  /** The people whose account is assumed to be renamed already, although there is no evidence for that. */
  readonly undecided: Person[];
  /** The login names and external IDs that several people have, ignoring case. */
  protected readonly sharedLogins: ReadonlySet<string>;
  /** Indexed by `Person.number`. */
  private readonly matches: (Match[] | undefined)[];

  constructor(
    readonly clues: Clues,
    people: Person[],
  ) {
    const { holders, sharedLogins } = holdersAmong(people);
    this.sharedLogins = sharedLogins;
    this.matches = new Array((people.at(-1)?.number ?? 0) + 1).fill(undefined);
    const reused: LoginChange[] = [];
    // All steps for one person run together, while the notes of their accounts are still cached.
    for (const person of people) {
      watchMemory();
      const change = person.oldLogin === undefined ? undefined : this.addOldLoginEvidence(person, holders);
      if (change) reused.push(change);
      else this.addOtherAccounts(person);
    }
    this.undecided = resolveReusedLogins(clues, reused);
    for (const { old } of reused) this.addOtherAccounts(old.person);
  }

  /** The caller must not change the result. */
  matchesOf(person: Person): Match[] {
    const found = this.matches[person.number] ?? this.clues.matchesOf(person);
    this.matches[person.number] = found;
    return found;
  }

  /** Adds the accounts that have the full name and an email address of one that is surely the person's. */
  private addOtherAccounts(person: Person): void {
    const { clues } = this;
    const matches = this.matchesOf(person);
    for (const account of flatMap(matches.filter(isSure), (sure) => clues.accountsLike(sure))) {
      const known = matches.find((match) => match.account === account);
      const match = known ?? clues.match(person, account, clues.state.ofAccount(account), false);
      match.resemblesSureAccount = true;
      if (!known) matches.push(match);
    }
  }

  /**
   * Marks the matches that the person's old login name proves. Returns the change, instead of deciding it, if somebody
   * else has the old name now.
   */
  private addOldLoginEvidence(person: Person, holders: ReadonlyMap<string, Person>): LoginChange | undefined {
    const { clues } = this;
    const renamed = matchesUnderNewName(clues, person, this.matchesOf(person));
    // An account keeps its username when its login name changes, so it has both the new name and the old one.
    for (const match of renamed)
      match.hasOldLogin ||= hasAnyName(clues.state.ofAccount(match.account), oldNamesOf(person));

    // Otherwise the old name only counts if exactly one account has it.
    const notes = notesOfOldLogin(clues, person.oldLogin ?? '');
    const accounts = accountsOf(notes);
    const isOld = ({ account }: Match): boolean => accounts.length === 1 && account === accounts[0];
    const old = this.matchesOf(person).find(isOld);
    if (!old || old.hasOldLogin) return undefined;
    const holder = holders.get(nameKey(notes[0]?.content.key ?? ''));
    const successor = holder && holder !== person ? this.matchesOf(holder).find(isOld) : undefined;
    const change = { old, underNewName: renamed.filter((match) => confidenceOf(match) !== 'unlikely'), successor };
    if (successor) return change;
    old.hasOldLogin = provesOwnership(clues, change);
    return undefined;
  }
}

// A person's old login name proves that the account with that name is theirs. The exception is when the person has
// already been renamed, and somebody else has used the name since.

interface LoginChange {
  /** The match of a person with the one account that has their old login name. */
  old: Match;
  /** The other accounts that have the person's new login name, except those that are unlikely to be theirs. */
  underNewName: Match[];
  /** The match of the same account with the person whose login name or username is now the old name. */
  successor: Match | undefined;
}

function webLoginsNamed(clues: Clues, name: string): ReadableNote[] {
  const notes = flatMap(clues.withName(name), (account) => clues.state.ofAccount(account));
  return notes.filter((note) => isWebLogin(note) && nameKey(note.content.key) === name);
}

/** Another spelling only counts if the exact one does not exist, because otherwise it may be somebody else's. */
function notesOfOldLogin(clues: Clues, oldLogin: string): ReadableNote[] {
  const asKey = hasScheme(oldLogin) ? webLoginsNamed(clues, nameKey(oldLogin)) : [];
  if (asKey.length > 0) return preferSpelling(asKey, nameOf(oldLogin));
  return preferSpelling(webLoginsNamed(clues, lowerCase(oldLogin)).filter(hasGerritScheme), oldLogin);
}

/** True if the account seems to be the successor's by now. */
function belongsToSuccessor(clues: Clues, { old, underNewName, successor }: LoginChange): boolean {
  if (!successor) return false;
  if (successor.hasOldLogin) return true;
  if (old.fullName === 'same' && successor.fullName !== 'same') return false;
  // The next plan must reach the same result, even if an earlier plan took the new name away from its account.
  if (underNewName.length > 0 || clues.freedNames().has(namesOf(old.person)[0] ?? ''))
    return successor.address !== 'other' || successor.fullName === 'same';
  // A new employee may have been given the email address with the name, so the address alone proves nothing.
  const hasSuccessorsFullName = successor.fullName === 'same' && old.fullName !== 'same';
  return successor.address === 'same' && (hasSuccessorsFullName || successor.person.oldLogin !== undefined);
}

/** True if the old login name shows that the account is the person's. */
function provesOwnership(clues: Clues, change: LoginChange): boolean {
  const { old, underNewName } = change;
  if (old.address === 'same') return true;
  // Account numbers grow over time. If the account with the old name is newer than one with the new name, somebody else
  // created it, unless its full name is that of the person or of the other account.
  const allowsOldAccount = ({ account }: Match): boolean =>
    old.fullName === 'same' || old.account < account || clues.compareFullNames(old.account, account) === 'same';

  return !belongsToSuccessor(clues, change) && underNewName.filter(isAtLeastLikely).every(allowsOldAccount);
}

/** Returns those of a person's matches whose account has their new login name on a web login. */
function matchesUnderNewName(clues: Clues, person: Person, matches: readonly Match[]): Match[] {
  const [newName = ''] = namesOf(person);
  const accounts = oldNamesOf(person).includes(newName) ? [] : accountsOf(webLoginsNamed(clues, newName));
  return matches.filter(({ account }) => accounts.includes(account));
}

/**
 * Decides the changes that have a successor. They are decided together, because one may depend on another. Returns the
 * people for whom the evidence does not show whether their account has already been renamed.
 */
function resolveReusedLogins(clues: Clues, changes: LoginChange[]): Person[] {
  const open = new Map(changes.map((change) => [change.old.person, change]));
  const queue = [...open.keys()];
  for (const person of queue) {
    const change = open.get(person);
    if (!change || !provesOwnership(clues, change)) continue;
    change.old.hasOldLogin = true;
    open.delete(person);
    // In a chain of renames, an account whose owner is proven no longer counts for the person who now has its name.
    const next = change.successor && open.get(change.successor.person);
    if (!next) continue;
    next.underNewName = next.underNewName.filter(({ account }) => account !== change.old.account);
    queue.push(next.old.person);
  }
  const isUndecided = ({ old, underNewName, successor }: LoginChange): boolean =>
    !successor?.hasOldLogin && (underNewName.length === 0 || (old.address !== 'other' && old.fullName !== 'other'));
  return [...open.values()].filter(isUndecided).map(({ old }) => old.person);
}
