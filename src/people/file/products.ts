// What is special about the exports of particular products. The product is recognized by the export's columns.

import { isPlainObject } from 'es-toolkit';
import { KEYCLOAK_SCHEME } from '../../gerrit/login/providers.js';
import type { Export } from './record.js';
import { placeholder } from './template.js';

export interface Product {
  /** The usual sources of these fields, for when neither `--column` nor gerrit.config names one. */
  login: string;
  username: string;
  fullNames: string[];
  /** Set for a provider whose logins send the field `username`. With OAuth, the external ID is SCHEME:USERNAME. */
  oauthScheme?: string;
  /** True if the directory does not let two entries have the same login name. */
  hasUniqueLogins?: boolean;
  /** True if its groups list their members by DN by default, so that they keep a member whose login name changes. */
  listsMembersByDn?: boolean;
  /** True if a field that no record has is empty for everybody, and was not just left out of the export. */
  omitsEmptyFields?: boolean;
  /** Recognizes a JSON list that ends at the product's page size. `envelope` is the document around the list. */
  whyListIsCut?(envelope: unknown, amount: number): string | undefined;
  /** Returns a warning about something that a JSON list with these fields does not show. */
  doubtAbout?(attributes: Export['attributes']): string | undefined;
}

const bothOf = (...names: string[]): string => names.map(placeholder).join(' ');

const ANY_PRODUCT: Product = {
  login: 'uid',
  username: 'uid',
  fullNames: [
    'fullName',
    'displayName',
    bothOf('givenName', 'sn'),
    bothOf('givenName', 'surname'),
    bothOf('firstName', 'lastName'),
    bothOf('name.givenName', 'name.familyName'),
    bothOf('profile.firstName', 'profile.lastName'),
    'cn',
    'name',
  ],
};

const ACTIVE_DIRECTORY: Product = {
  login: 'sAMAccountName',
  username: placeholder('sAMAccountName.toLowerCase'),
  // Gerrit makes the full name from givenName and sn here. Get-ADUser calls the second one Surname.
  fullNames: ['fullName', bothOf('givenName', 'sn'), bothOf('givenName', 'surname'), ...ANY_PRODUCT.fullNames],
  hasUniqueLogins: true,
  listsMembersByDn: true,
};

/** Keycloak's REST API returns 100 users unless it is given `max`, and `kc.sh export` puts 50 into each file. */
const KEYCLOAK_PAGE = { rest: 100, file: 50 };

function whyKeycloakListIsCut(envelope: unknown, amount: number): string | undefined {
  if (!isPlainObject(envelope) && amount === KEYCLOAK_PAGE.rest)
    return `it has exactly ${amount} users, which is where Keycloak stops by default. Export again with ?max=2000000. If the realm does have ${amount} users, say so by changing the file with jq '{users: .}'`;
  if (isPlainObject(envelope) && 'realm' in envelope && amount === KEYCLOAK_PAGE.file)
    return `it has exactly ${amount} users, which is what Keycloak puts into each of several files. Export again with --users same_file. If the realm does have ${amount} users, delete the field "realm"`;
  return undefined;
}

const KEYCLOAK: Product = {
  ...ANY_PRODUCT,
  // Keycloak sends a full name as soon as it has either part.
  fullNames: [bothOf('firstName', 'lastName'), 'firstName', 'lastName'],
  oauthScheme: KEYCLOAK_SCHEME,
  omitsEmptyFields: true,
  whyListIsCut: whyKeycloakListIsCut,
  doubtAbout: (attributes) =>
    attributes.has('federationlink')
      ? "Keycloak's list does not show whether a person's entry in the directory has expired. Such a person counts here as logging in, although the directory refuses them"
      : undefined,
};

const OKTA_PAGE = 200;

const OKTA: Product = {
  ...ANY_PRODUCT,
  whyListIsCut: (envelope, amount) =>
    !isPlainObject(envelope) && amount === OKTA_PAGE
      ? `it has exactly ${amount} users, which is where Okta stops. Follow the "next" address in the response's Link header, and join the pages with "jq -s add". If there are ${amount} users, say so by changing the file with jq '{users: .}'`
      : undefined,
};

const MICROSOFT_GRAPH: Product = {
  ...ANY_PRODUCT,
  doubtAbout: (attributes) =>
    attributes.has('accountenabled')
      ? undefined
      : 'the list has no accountEnabled, so people who are disabled count here as logging in. Microsoft Graph only returns that field if $select names it',
};

export function productOf({ format, attributes }: Pick<Export, 'format' | 'attributes'>): Product {
  // Keycloak's REST API and its `kc.sh export` give the same fields.
  const isKeycloak =
    format === 'JSON' &&
    ['id', 'username', 'enabled'].every((name) => attributes.has(name)) &&
    ['emailverified', 'firstname', 'createdtimestamp'].some((name) => attributes.has(name));
  if (isKeycloak) return KEYCLOAK;
  if (format === 'JSON' && attributes.has('profile.login')) return OKTA;
  if (format === 'JSON' && attributes.has('userprincipalname') && !attributes.has('samaccountname'))
    return MICROSOFT_GRAPH;
  // Gerrit asks the server whether it is Active Directory. An export shows it by an attribute that no other has.
  return attributes.has('samaccountname') ? ACTIVE_DIRECTORY : ANY_PRODUCT;
}
