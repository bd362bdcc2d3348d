// The decisions that an admin can make about accounts whose owner is not certain.

import { compact, sortBy } from 'es-toolkit';
import { append, sortedUnique } from '../../base/collections.js';
import { quote } from '../../base/messages.js';
import type { PlanEntryKind } from '../../plan/entry.js';
import { type Decision, isServiceUser, type Trial } from '../../plan/solve/trial.js';
import { confidenceOf, type Match, rankOf } from '../match/clues.js';
import type { Owners } from '../match/owners.js';
import { isClient, nameOfPerson, type Person } from '../person.js';
import { peopleIn, type WithPeople, withOwners } from './keys.js';

/** True if `--accept` may give the account to the person of this match. */
export function isLikelyOwner(context: WithPeople, match: Match): boolean {
  const { owners } = context;
  if (confidenceOf(match) !== 'likely') return false;
  const { clues } = owners;
  const { person } = match;
  const isRival = (other: Match): boolean =>
    other !== match && confidenceOf(other) !== 'doubtful' && owners.accountsOf(other.person).includes(match.account);
  if (owners.claimsOn(match.account).some(isRival)) return false;
  // The account would be merged with the person's other accounts, so none may be a service user, and their full names
  // must not disagree unless the person has changed their name.
  const accounts = [...owners.sureAccountsOf(person), ...owners.likelyAccountsOf(person)];
  const isFormerName = (account: number): boolean =>
    match.fullName === 'same' && owners.matchesOf(person).some((each) => each.account === account && each.hasOldLogin);
  const agrees = (account: number): boolean =>
    isFormerName(account) || clues.compareFullNames(account, match.account) !== 'other';
  return (
    isClient(person) ||
    accounts.every((account) => !isServiceUser(context, clues.state.ofAccount(account)) && agrees(account))
  );
}

/**
 * Trusts these matches, and rejects all others. An account goes only to the first person who matches it, but also to
 * every client.
 */
function trusting(matches: Match[]): Decision {
  const trusted = new Map<Person, number[]>();
  const assigned = new Set<number>();
  for (const { person, account } of matches) {
    if (isClient(person) || !assigned.has(account)) append(trusted, person, account);
    if (!isClient(person)) assigned.add(account);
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
  const open = peopleIn(trial).flatMap((person) => owners.openMatchesOf(person));
  const matches = sortBy(open, [rankOf]);
  const likely = matches.filter((match) => isLikelyOwner(context, match));
  const assigned = new Set(likely.map(({ account }) => account));
  const isDecided = (match: Match): boolean =>
    assigned.has(match.account) ||
    confidenceOf(match) === 'unlikely' ||
    (confidenceOf(match) === 'unknown' && owners.state.isInactive(match.account));
  const acceptableKind = likely.length > 0 ? 'likely-owner' : 'left';
  const alternatives = compact([matches.length > likely.length && matches, likely.length > 0 && []]);
  return [
    { kind: matches.every(isDecided) ? acceptableKind : 'other', decision: trusting(likely) },
    ...alternatives.map((trusted) => ({ kind: 'other' as const, decision: trusting(trusted) })),
  ];
}

/** Describes the evidence that links a person in the export to an account that is not certainly theirs. */
export function describeMatch(owners: Owners, match: Match): string {
  const { person } = match;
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
    const texts = others.map((match) => describeMatch(owners, match));
    return sure.length > 0 ? [...texts, `${owned} to ${quote(nameOfPerson(person))}`] : texts;
  });
}
