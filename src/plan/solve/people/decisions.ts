// What an admin can decide about the accounts that are not surely anybody's.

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
  // It would be merged with the others.
  const accounts = [...owners.sureAccountsOf(person), ...owners.likelyAccountsOf(person)];
  const isFormerName = (account: number): boolean =>
    match.fullName === 'same' && owners.matchOf(person, account)?.oldLogin === true;
  const agrees = (account: number): boolean =>
    isFormerName(account) || snapshot.compareFullNames(account, match.account) !== 'other';
  return isClient(person) || accounts.every((account) => !isServiceUser(snapshot.notesOf(account)) && agrees(account));
}

/** An account goes to the first person who claims it, and to any client. */
function trusting(claims: PersonWithMatch[]): Decision {
  const [trusted, given] = [new Map<Person, number[]>(), new Set<number>()];
  for (const { person, match } of claims) {
    if (isClient(person) || !given.has(match.account)) append(trusted, person, match.account);
    if (!isClient(person)) given.add(match.account);
  }
  return { trusted };
}

/** To trust the likely clues, all of them, or none: each with the kind of entry that it makes as the first line. */
export function peopleDecisions({ context, cluster }: Trial): { kind: PlanEntryKind; decision: Decision }[] {
  if (!hasPeople(context) || cluster.people.length === 0) return [];
  const { owners } = context;
  const claims = sortBy(
    cluster.people.flatMap((person) => owners.openMatchesOf(person).map((match) => ({ person, match }))),
    [({ match }) => CONFIDENCE_LEVELS.indexOf(confidenceOf(match))],
  );
  const likely = claims.filter(({ person, match }) => isLikelyOwner(context, person, match));
  const given = new Set(likely.map(({ match }) => match.account));
  const isDecided = ({ match }: PersonWithMatch): boolean =>
    given.has(match.account) ||
    confidenceOf(match) === 'unlikely' ||
    (confidenceOf(match) === 'unknown' && !owners.snapshot.isActive(match.account));
  const inBulk = likely.length > 0 ? 'likely-owner' : 'left';
  const other = (some: PersonWithMatch[]): { kind: PlanEntryKind; decision: Decision } => ({
    kind: 'other',
    decision: trusting(some),
  });
  return [
    { kind: claims.every(isDecided) ? inBulk : 'other', decision: trusting(likely) },
    ...(claims.length > likely.length ? [other(claims)] : []),
    ...(likely.length > 0 ? [other([])] : []),
  ];
}
