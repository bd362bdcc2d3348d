// Recognizes the records of an export that nobody can log in with, such as groups and disabled entries.

import type { SkipReason } from '../person.js';
import { plainDn } from './account-pattern.js';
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

/** FreeIPA lists every person a second time in this subtree. */
const COMPAT_TREE = ',cn=compat,';

/** Where Gerrit searches: `ldap.accountBase` and `ldap.accountScope`. */
export class Bases {
  private readonly bases: string[];
  private readonly attribute: string | undefined;

  constructor(
    file: Export,
    bases: string[],
    private readonly isOneLevel: boolean,
  ) {
    this.attribute = ['dn', 'distinguishedname'].find((each) => file.attributes.has(each));
    this.bases = bases.map((base) => `,${plainDn(base)}`);
  }

  get cannotBeChecked(): boolean {
    return this.bases.length > 0 && this.attribute === undefined;
  }

  /** The record's normalized DN, with a comma in front. Undefined if the export has no DNs. */
  dnOf(record: ExportRecord): string | undefined {
    return this.attribute && record.valuesOf(this.attribute).map((each) => `,${plainDn(each)}`)[0];
  }

  get areKnown(): boolean {
    return this.bases.length > 0;
  }

  /** The index of the first base that contains this DN, or -1. It is 0 if the DN or the bases are not known. */
  rankOf(dn: string | undefined): number {
    if (dn === undefined || !this.areKnown) return 0;
    return this.bases.findIndex(
      (base) => dn.endsWith(base) && (!this.isOneLevel || dn.slice(0, -base.length).split(/(?<!\\),/).length === 2),
    );
  }

  /** Why the entry with this DN is not a person who logs in, if that is so. */
  reasonToSkip(dn: string | undefined, rank: number): SkipReason | undefined {
    if (rank < 0) return 'outsideBase';
    return dn?.includes(COMPAT_TREE) && !this.bases[rank]?.includes(COMPAT_TREE) ? 'repeated' : undefined;
  }
}
