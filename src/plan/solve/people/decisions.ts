// The decisions that an admin can make about accounts whose owner is not certain.

import { sortBy } from 'es-toolkit';
import { append } from '../../../base/collections.js';
import { CONFIDENCE_LEVELS, confidenceOf, type Match } from '../../../people/confidence.js';
import { isClient, type Person } from '../../../people/person.js';
import type { PlanEntryKind } from '../../entry.js';
import { hasPeople, type WithPeople } from '../../find/context.js';
import type { Decision } from '../remedy.js';
import type { Trial } from '../trial.js';

interface PersonWithMatch {
  person: Person;
  match: Match;
}

/** True if `--accept` may give the person this account. */
export function isLikelyOwner({ owners, isServiceUser }: WithPeople, person: Person, match: Match): boolean {
  if (confidenceOf(match) !== 'likely') return false;
  const { snapshot } = owners;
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
    isFormerName(account) || snapshot.compareFullNames(account, match.account) !== 'other';
  return isClient(person) || accounts.every((account) => !isServiceUser(snapshot.notesOf(account)) && agrees(account));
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
export function peopleDecisions({ context, cluster }: Trial): { kind: PlanEntryKind; decision: Decision }[] {
  if (!hasPeople(context) || cluster.people.length === 0) return [];
  const { owners } = context;
  const matches = sortBy(
    cluster.people.flatMap((person) => owners.openMatchesOf(person).map((match) => ({ person, match }))),
    [({ match }) => CONFIDENCE_LEVELS.indexOf(confidenceOf(match))],
  );
  const likely = matches.filter(({ person, match }) => isLikelyOwner(context, person, match));
  const assigned = new Set(likely.map(({ match }) => match.account));
  const isDecided = ({ match }: PersonWithMatch): boolean =>
    assigned.has(match.account) ||
    confidenceOf(match) === 'unlikely' ||
    (confidenceOf(match) === 'unknown' && !owners.snapshot.isActive(match.account));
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
