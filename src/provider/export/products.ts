// What is special about the exports of particular products. The product is recognized by the export's columns.

import { compact, isPlainObject } from 'es-toolkit';
import { lowerCase, nameOf, prefixOf } from '../../gerrit/key.js';
import { KEYCLOAK_SCHEME, providerOfKey } from '../../gerrit/login/providers.js';
import type { Person, SkipReason } from '../person.js';
import { type Export, type ExportRecord, placeholder, splitValuesOf } from './record.js';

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

// Recognizes the records of an export that nobody can log in with, such as groups and disabled entries.

const DISABLED_BIT = 2;
const PERSON = /^(person|organizationalPerson|inetOrgPerson|user|posixAccount)$/i;

type SkipTest = [attribute: string, reason: SkipReason, matches: (values: string[]) => boolean];

const anyIs = (pattern: RegExp) => (values: string[]) => values.some((value) => pattern.test(value));
const onlyIs = (pattern: RegExp) => (values: string[]) => anyIs(pattern)(values) && !anyIs(PERSON)(values);

/** Active Directory counts steps of 100 ns since 1601. Zero, like the largest value, means never. */
function hasExpired([value]: string[]): boolean {
  const time = Number(value) / 10_000 + Date.UTC(1601, 0);
  return Number(value) > 0 && time < Date.now();
}

/** Excel writes true and false in the language of its user. */
const YES = 'true|t|yes|y|x|1|on|wahr|vrai|verdadero|vero|waar';
const NO = 'false|f|no|n|0|off|falsch|faux|falso|onwaar';
const DISABLED = [
  'disabled|inactive|suspended|archived|deprovisioned|terminated|banned|deleted|removed|locked|expired|offboarded|retired',
  '(ldap_)?blocked(_pending_approval)?|inaktiv|deaktiviert|gesperrt|inactif|désactivé|inactivo|deshabilitado',
].join('|');

const meansDisabled = (columns: string, values: string): SkipTest[] =>
  columns.split(' ').map((name) => [name, 'disabled', anyIs(new RegExp(`^(${DISABLED}|${values})$`, 'i'))]);

const SKIP_TESTS: SkipTest[] = [
  ['objectclass', 'computers', anyIs(/^(computer|ipaHost|ipaService|msDS-\w*ServiceAccount)$/i)],
  ['samaccountname', 'computers', anyIs(/\$$/)],
  ['serviceaccountclientid', 'computers', anyIs(/./)],
  ['objectclass', 'groups', onlyIs(/group/i)],
  ['objectclass', 'contacts', anyIs(/^contact$/i)],
  ['objectclass', 'units', onlyIs(/^(organization(alUnit)?|domain(DNS)?|dcObject|(ns)?container)$/i)],
  ['useraccountcontrol', 'disabled', (values) => (Number(values[0]) & DISABLED_BIT) !== 0 || anyIs(/disable/i)(values)],
  ['accountexpires', 'disabled', hasExpired],
  // In order: 389 Directory Server and FreeIPA; PingDirectory and OpenDJ; Microsoft 365; Google.
  ...meansDisabled('nsaccountlock dspwpaccountdisabled blockcredential suspended archived', YES),
  ...meansDisabled('disabled isdisabled accountdisabled inactive deactivated blocked', YES),
  // In order: Keycloak and PowerShell; Entra ID; SCIM; authentik's LDAP; authentik's API.
  ...meansDisabled('enabled accountenabled active akactive isactive isenabled', `${NO}|deactivated`),
  // Okta lets nobody in who is staged or provisioned. Its CSV has "Pending user action" for the second.
  ...meansDisabled('status accountstatus userstatus', 'deactivated|staged|provisioned|pending user action'),
  // GitLab activates somebody who is "deactivated" at their next login.
  ...meansDisabled('state', 'pending'),
  // This value means a permanent lock. Any other time is a lock that ends by itself.
  ['pwdaccountlockedtime', 'disabled', anyIs(/^000001010000(00)?Z$/)],
];

/** Returns a function that finds a reason to skip a record in the record's own attributes. */
export function reasonsToSkip(file: Export): (record: ExportRecord) => SkipReason | undefined {
  const tests = SKIP_TESTS.filter(([attribute]) => file.attributes.has(attribute));
  return (record) => tests.find(([attribute, , matches]) => matches(splitValuesOf(file, record, attribute)))?.[1];
}

/** Says which of the values that a provider requires are in the export at all. */
export type ExportedFields = Record<'email' | 'name', boolean>;

const MISSING = { email: 'email address', name: 'first or last name' };

/** Returns the person with the values that their OAuth provider sends. */
export function asSentByProvider(person: Person, exported: ExportedFields): Person {
  const provider = person.key === undefined ? undefined : providerOfKey(person.key);
  if (!provider || person.key === undefined) return person;
  const has = { email: person.email !== undefined, name: person.fullName !== undefined };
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
