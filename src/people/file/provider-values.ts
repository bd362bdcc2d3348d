import { compact } from 'es-toolkit';
import { nameOf, prefixOf } from '../../gerrit/key.js';
import { providerOfKey } from '../../gerrit/login/providers.js';
import { lowerCase } from '../../gerrit/lower-case.js';
import type { Person } from '../person.js';

/** Says which of the values that a provider requires are in the export at all. */
export type ExportedFields = Record<'email' | 'name', boolean>;

const MISSING = { email: 'email address', name: 'first or last name' };

/**
 * Returns the person with the values that their OAuth provider sends. `hasName` says whether their record has a first,
 * last or full name.
 */
export function asSentByProvider(person: Person, exported: ExportedFields, hasName: boolean): Person {
  const provider = person.key === undefined ? undefined : providerOfKey(person.key);
  if (!provider || person.key === undefined) return person;
  const has = { email: person.email !== undefined, name: hasName };
  const missing = provider.requires?.find((field) => exported[field] && !has[field]);
  const whyNoLogin = missing
    ? `a login through ${provider.title} fails for a person who has no ${MISSING[missing]}`
    : person.whyNoLogin;
  if (!provider.lowerCases) return { ...person, whyNoLogin };
  // The provider sends the name in the external ID as the username. A different username in the export may still help
  // to find the account.
  const username = lowerCase(nameOf(person.key));
  const otherUsernames = compact([person.username]).filter((each) => lowerCase(each) !== username);
  return {
    ...person,
    whyNoLogin,
    key: prefixOf(person.key) + username,
    username,
    otherLogins: otherUsernames.length > 0 ? otherUsernames : person.otherLogins,
    email: person.email && lowerCase(person.email),
  };
}
