// Recognizes the records of an export that nobody can log in with, such as groups and disabled entries.

import type { SkipReason } from '../person.js';
import { type Export, type ExportRecord, splitValuesOf } from './record.js';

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
const YES = 'true|t|yes|y|1|on|wahr|vrai|verdadero|vero|waar';
const NO = 'false|f|no|n|0|off|falsch|faux|falso|onwaar';
const DISABLED =
  'disabled|inactive|suspended|archived|deprovisioned|terminated|banned|(ldap_)?blocked(_pending_approval)?';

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
