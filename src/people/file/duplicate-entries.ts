import { lowerCase } from '../../gerrit/lower-case.js';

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
