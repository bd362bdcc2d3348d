// The records of an export that nobody logs in by.

import type { SkipReason } from '../person.js';
import { plainDn } from './account-pattern.js';
import { type Export, type ExportRecord, severalIn } from './record.js';

const DISABLED_BIT = 2;
const PERSON = /^(person|organizationalPerson|inetOrgPerson|user|posixAccount)$/i;

type Sign = [attribute: string, reason: SkipReason, shows: (values: string[]) => boolean];

const anyIs = (shape: RegExp) => (values: string[]) => values.some((value) => shape.test(value));
const onlyIs = (shape: RegExp) => (values: string[]) => anyIs(shape)(values) && !anyIs(PERSON)(values);

const SIGNS: Sign[] = [
  ['objectclass', 'computers', anyIs(/^(computer|ipaHost|ipaService|msDS-\w*ServiceAccount)$/i)],
  ['samaccountname', 'computers', anyIs(/\$$/)],
  ['objectclass', 'groups', onlyIs(/group/i)],
  ['objectclass', 'contacts', anyIs(/^contact$/i)],
  ['objectclass', 'units', onlyIs(/^(organization(alUnit)?|domain(DNS)?|dcObject|(ns)?container)$/i)],
  ['useraccountcontrol', 'disabled', ([flags]) => (Number(flags) & DISABLED_BIT) !== 0],
  ['nsaccountlock', 'disabled', anyIs(/^true$/i)],
  ['enabled', 'disabled', anyIs(/^(false|f|0)$/i)],
  ['accountenabled', 'disabled', anyIs(/^false$/i)],
  ['status', 'disabled', anyIs(/^(suspended|archived|deprovisioned|deactivated)$/i)],
];

/** Tells what a record is by its own attributes. */
export function reasonsToSkip(file: Export): (record: ExportRecord) => SkipReason | undefined {
  const signs = SIGNS.filter(([attribute]) => file.attributes.has(attribute));
  return (record) => signs.find(([attribute, , shows]) => shows(severalIn(file, record, attribute)))?.[1];
}

/** FreeIPA shows everybody a second time under this name. */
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

  get isUntried(): boolean {
    return this.bases.length > 0 && this.attribute === undefined;
  }

  /** The place of the first base that has the record. */
  rankOf(record: ExportRecord): number | SkipReason {
    const [dn] = this.attribute ? record.valuesOf(this.attribute).map((each) => `,${plainDn(each)}`) : [];
    if (dn === undefined) return 0;
    const isUnder = (base: string): boolean =>
      dn.endsWith(base) && (!this.isOneLevel || dn.slice(0, -base.length).split(/(?<!\\),/).length === 2);
    const rank = this.bases.length > 0 ? this.bases.findIndex(isUnder) : 0;
    if (rank < 0) return 'outsideBase';
    return dn.includes(COMPAT_TREE) && !this.bases[rank]?.includes(COMPAT_TREE) ? 'repeated' : rank;
  }
}
