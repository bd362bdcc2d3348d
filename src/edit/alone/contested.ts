// Which accounts of an edit share something with another account, and so cannot be edited alone.

import { addressOfKey } from '../../gerrit/key.js';
import { accountsOf, type Note, type ReadableNote } from '../../gerrit/note.js';
import { isLive } from '../../gerrit/placement.js';
import type { Owners } from '../../people/owners.js';
import { hashOfName, nameKey, type Snapshot } from '../../people/snapshot.js';
import { AccountsByHash } from '../../site/index/accounts-by-hash.js';
import { accountHash, emailHash, keyHash } from '../../site/index/hashes.js';
import type { Scanned } from '../load/scan.js';
import type { Needs } from '../needs.js';
import type { ByAccount, Wanted } from './by-account.js';

/** Stands for the actions that are not split by account. */
const OTHERS = -1;

export interface Surroundings {
  snapshot: Snapshot;
  owners: Owners | undefined;
  scanned: Scanned;
  /** Those of the other actions. */
  needs: Needs[];
  /** The notes that `fix` will make readable. */
  recoded: Note[];
  /** The accounts that are special for another reason. */
  reserved: Iterable<number>;
}

function visitHashes({ key, email }: Wanted, visit: (hash: number, isAddress: boolean) => void): void {
  visit(keyHash(key), false);
  const address = email ?? addressOfKey(key);
  if (address !== undefined) visit(emailHash(address.toLowerCase()), true);
}

/** It goes by hashes. Where two collide, an account only takes the longer way. */
export class Contests {
  private readonly wanted = new AccountsByHash();
  private readonly accounts: Set<number>;
  private readonly paths: Set<string>;

  constructor(
    private readonly byAccount: ByAccount,
    private readonly around: Surroundings,
  ) {
    const { needs, scanned, recoded, reserved } = around;
    const named = needs.flatMap(({ accounts = [], existing }) => [...accounts, existing ?? OTHERS]);
    this.accounts = new Set([...named, ...accountsOf([...scanned.faulty, ...recoded]), ...reserved]);
    this.paths = new Set(needs.flatMap(({ paths = [] }) => paths));
    for (const account of byAccount.accounts) for (const each of byAccount.wantedBy(account)) this.want(each, account);
    for (const { keys = [], emails = [] } of needs) {
      for (const key of keys) this.want({ key }, OTHERS);
      for (const email of emails) this.want({ key: `mailto:${email}` }, OTHERS);
    }
    for (const { content } of recoded) if (!('problem' in content)) this.want(content, OTHERS);
  }

  concern(account: number, notes: ReadableNote[]): boolean {
    const { snapshot, scanned } = this.around;
    if (this.accounts.has(account) || scanned.suspects.has(accountHash(account))) return true;
    const isNamed = ({ entry }: Note): boolean => this.paths.size > 0 && this.paths.has(entry.path);
    if (notes.some((note) => !isLive(note, 'migration') || isNamed(note))) return true;
    let isShared = false;
    const check = (hash: number, isAddress: boolean): void => {
      const holders = isAddress ? snapshot.byEmail.hashes : snapshot.byName.hashes;
      isShared ||=
        scanned.suspects.has(hash) || this.wanted.hasOtherThan(account, hash) || holders.hasOtherThan(account, hash);
    };
    const wanted = this.byAccount.wantedBy(account);
    for (const { content } of notes) visitHashes(content, check);
    for (const each of wanted) visitHashes(each, check);
    return isShared || this.concernPeople(account, wanted);
  }

  /** True if somebody's login depends on this account and on another. */
  private concernPeople(account: number, wanted: Wanted[]): boolean {
    const { owners } = this.around;
    if (!owners) return false;
    const { clues } = owners;
    const people = owners.claimantsOf(account);
    const isOther = (each: number): boolean => each !== account;
    const isWantedElsewhere = (hash: number): boolean => this.wanted.hasOtherThan(account, hash);
    const isAnothers = ({ key, email }: Wanted): boolean => {
      if (email !== undefined) return owners.accountsBringing(email).some(isOther);
      const holder = clues.holders.get(nameKey(key));
      return holder !== undefined && !people.includes(holder);
    };
    return (
      wanted.some(isAnothers) ||
      people.some(
        (person) =>
          owners.accountsNear(person).some(isOther) ||
          clues.neededBy(person).map(hashOfName).some(isWantedElsewhere) ||
          (person.email !== undefined && isWantedElsewhere(emailHash(person.email.toLowerCase()))),
      )
    );
  }

  private want(wanted: Wanted, account: number): void {
    visitHashes(wanted, (hash) => this.wanted.add(hash, account));
  }
}
