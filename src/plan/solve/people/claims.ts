import { compact } from 'es-toolkit';
import { quote } from '../../../base/text.js';
import { isWebLogin } from '../../../gerrit/note.js';
import type { Tie } from '../../../people/clues.js';
import type { Owners } from '../../../people/owners.js';
import { isClient, nameOfPerson, type Person } from '../../../people/person.js';

/** A person's name on an account without a web login may well be a technical user's. */
export function isLikelyOwner(owners: Owners, person: Person, account: number): boolean {
  const hasAddress = owners.tiesOf(person).some((tie) => tie.account === account && tie.byAddress);
  const isContested = owners
    .claimantsOf(account)
    .some((other) => other !== person && owners.accountsOf(other).includes(account));
  return !isContested && (hasAddress || isClient(person) || owners.census.notesOf(account).some(isWebLogin));
}

/** What the file says of a person and an account. */
export function claimText(owners: Owners, person: Person, tie: Tie): string {
  const [name, account] = [quote(nameOfPerson(person)), `account ${tie.account}`];
  const owner = owners.ownerOf(tie.account);
  if (owner === person) return `${account} is that of ${name}`;
  if (isClient(person)) return `the client ${name} spells the username of ${account} otherwise`;
  const clues = compact([tie.byName && 'a name', (tie.byAddress || tie.byOtherAccount) && 'an address']).join(' and ');
  if (!clues) return `${account} has an external: key that the login of ${name} may bring`;
  return `${account} has ${clues} of ${name}${!owner && tie.isDoubted ? ', but other addresses' : ''}`;
}

export const claimTexts = (owners: Owners | undefined, people: Person[]): string[] =>
  owners ? people.flatMap((person) => owners.tiesOf(person).map((tie) => claimText(owners, person, tie))) : [];
