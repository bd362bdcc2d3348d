// Which entries Gerrit's search of the directory finds for a login name.

import { lowerCase } from '../../gerrit/lower-case.js';
import type { SkipReason } from '../person.js';
import { plainDn } from './account-pattern.js';
import type { Export, ExportRecord } from './record.js';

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

/**
 * If ldap.accountPattern finds two entries under one base, Gerrit refuses the login with "Duplicate users". That holds
 * even if one of the entries is disabled, or is FreeIPA's second view of the same person.
 */
export class DuplicateEntries {
  private readonly firstDns = new Map<string, string>();
  private readonly duplicates = new Set<string>();

  /** `rank` says which of the values of ldap.accountBase has the entry, counted from 0. */
  add(dn: string, rank: number, names: string[]): void {
    for (const name of names) {
      const id = `${rank} ${lowerCase(name)}`;
      const firstDn = this.firstDns.get(id);
      if (firstDn === undefined) this.firstDns.set(id, dn);
      else if (firstDn !== dn) this.duplicates.add(id);
    }
  }

  has(rank: number, name: string): boolean {
    return this.duplicates.size > 0 && this.duplicates.has(`${rank} ${lowerCase(name)}`);
  }
}
