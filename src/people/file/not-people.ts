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

const IS_TRUE = anyIs(/^true$/i);
const IS_FALSE = anyIs(/^false$/i);

const SKIP_TESTS: SkipTest[] = [
  ['objectclass', 'computers', anyIs(/^(computer|ipaHost|ipaService|msDS-\w*ServiceAccount)$/i)],
  ['samaccountname', 'computers', anyIs(/\$$/)],
  ['serviceaccountclientid', 'computers', anyIs(/./)],
  ['objectclass', 'groups', onlyIs(/group/i)],
  ['objectclass', 'contacts', anyIs(/^contact$/i)],
  ['objectclass', 'units', onlyIs(/^(organization(alUnit)?|domain(DNS)?|dcObject|(ns)?container)$/i)],
  ['useraccountcontrol', 'disabled', ([flags]) => (Number(flags) & DISABLED_BIT) !== 0],
  ['accountexpires', 'disabled', hasExpired],
  // In order: 389 Directory Server and FreeIPA; PingDirectory and OpenDJ; Microsoft 365; Google.
  ...['nsaccountlock', 'dspwpaccountdisabled', 'blockcredential', 'suspended'].map(
    (name): SkipTest => [name, 'disabled', IS_TRUE],
  ),
  // In order: Entra ID; SCIM; authentik's LDAP; authentik's API.
  ...['accountenabled', 'active', 'akactive', 'isactive'].map((name): SkipTest => [name, 'disabled', IS_FALSE]),
  // This value means a permanent lock. Any other time is a lock that ends by itself.
  ['pwdaccountlockedtime', 'disabled', anyIs(/^000001010000(00)?Z$/)],
  ['enabled', 'disabled', anyIs(/^(false|f|0)$/i)],
  ['status', 'disabled', anyIs(/^(suspended|archived|deprovisioned|deactivated)$/i)],
];

/** Returns a function that finds a reason to skip a record in the record's own attributes. */
export function reasonsToSkip(file: Export): (record: ExportRecord) => SkipReason | undefined {
  const tests = SKIP_TESTS.filter(([attribute]) => file.attributes.has(attribute));
  return (record) => tests.find(([attribute, , matches]) => matches(splitValuesOf(file, record, attribute)))?.[1];
}
