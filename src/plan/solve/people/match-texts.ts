import { compact } from 'es-toolkit';
import { sortedUnique } from '../../../base/collections.js';
import { quote } from '../../../base/text.js';
import type { Match } from '../../../people/confidence.js';
import type { Owners } from '../../../people/owners.js';
import { isClient, nameOfPerson, type Person } from '../../../people/person.js';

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
export function describeMatches(owners: Owners | undefined, people: Person[]): string[] {
  if (!owners) return [];
  return people.flatMap((person) => {
    const sure = sortedUnique(owners.sureAccountsOf(person));
    const others = owners.matchesOf(person).filter(({ account }) => !sure.includes(account));
    const owned = sure.length > 1 ? `accounts ${sure.join(' and ')} belong` : `account ${sure[0]} belongs`;
    const texts = others.map((match) => describeMatch(owners, person, match));
    return sure.length > 0 ? [...texts, `${owned} to ${quote(nameOfPerson(person))}`] : texts;
  });
}
