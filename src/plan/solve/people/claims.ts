import { compact } from 'es-toolkit';
import { quote } from '../../../base/text.js';
import { isWebLogin } from '../../../gerrit/note.js';
import type { Match } from '../../../people/clues.js';
import type { Owners } from '../../../people/owners.js';
import { isClient, nameOfPerson, type Person } from '../../../people/person.js';

/** A person's name on an account without a web login may well be a technical user's. */
export function isLikelyOwner(owners: Owners, person: Person, account: number): boolean {
  const hasAddress = owners.matchesOf(person).some((match) => match.account === account && match.byAddress);
  const isContested = owners
    .claimantsOf(account)
    .some((other) => other !== person && owners.accountsOf(other).includes(account));
  return !isContested && (hasAddress || isClient(person) || owners.snapshot.notesOf(account).some(isWebLogin));
}

/** What the file says of a person and an account. */
export function claimText(owners: Owners, person: Person, match: Match): string {
  const [name, account] = [quote(nameOfPerson(person)), `account ${match.account}`];
  const owner = owners.ownerOf(match.account);
  if (owner === person) return `${account} is that of ${name}`;
  if (isClient(person)) return `the client ${name} spells the username of ${account} otherwise`;
  const clues = compact([match.byName && 'a name', (match.byAddress || match.byOtherAccount) && 'an address']).join(
    ' and ',
  );
  if (!clues) return `${account} has an external: key that the login of ${name} may bring`;
  return `${account} has ${clues} of ${name}${!owner && match.isDoubted ? ', but other addresses' : ''}`;
}

export const claimTexts = (owners: Owners | undefined, people: Person[]): string[] =>
  owners ? people.flatMap((person) => owners.matchesOf(person).map((match) => claimText(owners, person, match))) : [];
