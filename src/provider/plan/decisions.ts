// The decisions that an admin can make about accounts whose owner is not certain.

import { compact, sortBy } from 'es-toolkit';
import { append, sortedUnique } from '../../base/collections.js';
import { quote } from '../../base/messages.js';
import type { PlanEntryKind } from '../../plan/entry.js';
import { type Decision, isServiceUser, type Trial } from '../../plan/solve/trial.js';
import { CONFIDENCE_LEVELS, confidenceOf, type Match } from '../match/clues.js';
import type { Owners } from '../match/owners.js';
import { isClient, nameOfPerson, type Person } from '../person.js';
import { peopleIn, type WithPeople, withOwners } from './keys.js';

interface PersonWithMatch {
  person: Person;
  match: Match;
}

/** True if `--accept` may give the person this account. */
export function isLikelyOwner(context: WithPeople, person: Person, match: Match): boolean {
  const { owners } = context;
  if (confidenceOf(match) !== 'likely') return false;
  const { finder } = owners;
  const isRival = (other: Person): boolean =>
    other !== person &&
    confidenceOf(owners.matchOf(other, match.account) as Match) !== 'doubtful' &&
    owners.accountsOf(other).includes(match.account);
  if (owners.claimantsOf(match.account).some(isRival)) return false;
  // The account would be merged with the person's other accounts, so none may be a service user, and their full names
  // must not disagree unless the person has changed their name.
  const accounts = [...owners.sureAccountsOf(person), ...owners.likelyAccountsOf(person)];
  const isFormerName = (account: number): boolean =>
    match.fullName === 'same' && owners.matchOf(person, account)?.hasOldLogin === true;
  const agrees = (account: number): boolean =>
    isFormerName(account) || finder.compareFullNames(account, match.account) !== 'other';
  return (
    isClient(person) || accounts.every((account) => !isServiceUser(context, finder.notesOf(account)) && agrees(account))
  );
}

/**
 * Trusts these matches, and rejects all others. An account goes only to the first person who matches it, but also to
 * every client.
 */
function trusting(matches: PersonWithMatch[]): Decision {
  const trusted = new Map<Person, number[]>();
  const assigned = new Set<number>();
  for (const { person, match } of matches) {
    if (isClient(person) || !assigned.has(match.account)) append(trusted, person, match.account);
    if (!isClient(person)) assigned.add(match.account);
  }
  return { trusted, rejectsOtherMatches: true };
}

/**
 * Returns up to three decisions: trust the likely matches, all matches, or none. Each comes with the kind that the
 * entry gets if that decision is its first choice.
 */
export function peopleDecisions(trial: Trial): { kind: PlanEntryKind; decision: Decision }[] {
  if (trial.cluster.people.length === 0) return [];
  const context = withOwners(trial.context);
  const { owners } = context;
  const matches = sortBy(
    peopleIn(trial).flatMap((person) => owners.openMatchesOf(person).map((match) => ({ person, match }))),
    [({ match }) => CONFIDENCE_LEVELS.indexOf(confidenceOf(match))],
  );
  const likely = matches.filter(({ person, match }) => isLikelyOwner(context, person, match));
  const assigned = new Set(likely.map(({ match }) => match.account));
  const isDecided = ({ match }: PersonWithMatch): boolean =>
    assigned.has(match.account) ||
    confidenceOf(match) === 'unlikely' ||
    (confidenceOf(match) === 'unknown' && !owners.finder.isActive(match.account));
  const acceptableKind = likely.length > 0 ? 'likely-owner' : 'left';
  const other = (trustedMatches: PersonWithMatch[]): { kind: PlanEntryKind; decision: Decision } => ({
    kind: 'other',
    decision: trusting(trustedMatches),
  });
  return [
    { kind: matches.every(isDecided) ? acceptableKind : 'other', decision: trusting(likely) },
    ...(matches.length > likely.length ? [other(matches)] : []),
    ...(likely.length > 0 ? [other([])] : []),
  ];
}

/** Describes the evidence that links a person in the export to an account that is not certainly theirs. */
export function describeMatch(owners: Owners, person: Person, match: Match): string {
  const name = quote(nameOfPerson(person));
  const account = `account ${match.account}`;
  const owner = owners.ownerOf(match.account);
  if (isClient(person)) return `the client logs in as ${name}, but the username of ${account} is spelled differently`;
  const hasAddress = match.address === 'same' || match.resemblesSureAccount;
  if (!match.hasName && !hasAddress) return `${account} has an external ID that the login of ${name} may need`;
  const clues = compact([
    match.hasName && 'a login name or username',
    hasAddress && 'an email address',
    match.fullName === 'same' && 'the full name',
  ]);
  const others = compact([
    !hasAddress && match.address === 'other' && 'different email addresses',
    match.fullName === 'other' && 'a different full name',
  ]);
  return `${account} has ${clues.join(' and ')} of ${name}${!owner && others.length > 0 ? `, but ${others.join(' and ')}` : ''}`;
}

/** Describes each person's matches. Those that need a decision come before those that are sure. */
export function describeMatches(owners: Owners, people: Person[]): string[] {
  return people.flatMap((person) => {
    const sure = sortedUnique(owners.sureAccountsOf(person));
    const others = owners.matchesOf(person).filter(({ account }) => !sure.includes(account));
    const owned = sure.length > 1 ? `accounts ${sure.join(' and ')} belong` : `account ${sure[0]} belongs`;
    const texts = others.map((match) => describeMatch(owners, person, match));
    return sure.length > 0 ? [...texts, `${owned} to ${quote(nameOfPerson(person))}`] : texts;
  });
}
