import { nameOf, prefixOf } from '../../gerrit/key.js';
import { providerOfKey } from '../../gerrit/login/providers.js';
import { lowerCase } from '../../gerrit/lower-case.js';
import type { Person } from '../person.js';

/** Says which of the values that a provider requires are in the export at all. */
export type ExportedFields = Record<'email' | 'name', boolean>;

const MISSING = { email: 'email address', name: 'first or last name' };

/**
 * Changes a person's values to those that their OAuth provider sends. `hasName` says whether their record has a first,
 * last or full name.
 */
export function adjustToProvider(person: Person, exported: ExportedFields, hasName: boolean): void {
  const provider = person.key === undefined ? undefined : providerOfKey(person.key);
  if (!provider || person.key === undefined) return;
  const has = { email: person.email !== undefined, name: hasName };
  const missing = provider.requires?.find((field) => exported[field] && !has[field]);
  if (missing)
    person.whyNoLogin = `a login through ${provider.title} fails for a person who has no ${MISSING[missing]}`;
  if (!provider.lowerCases) return;
  const username = lowerCase(nameOf(person.key));
  // The provider sends the name in the external ID as the username. A different username in the export may still help
  // to find the account.
  if (person.username !== undefined && lowerCase(person.username) !== username) person.otherLogins = [person.username];
  person.key = prefixOf(person.key) + username;
  person.username = username;
  person.email = person.email && lowerCase(person.email);
}
