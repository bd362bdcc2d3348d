import { Records } from './records.js';

const BUCKET_BITS = 20;
const NO_ACCOUNTS: number[] = [];

/** The accounts that have each hash of a name or an address. A Map of a million entries is several times slower. */
export class AccountsByHash {
  /** The number of each bucket's last entry, from 1. */
  private readonly lastOf = new Int32Array(2 ** BUCKET_BITS);
  /** Two records for each entry: the hash and the account, and then the bucket's entry before it. */
  private readonly entries = new Records();

  add(hash: number, account: number): void {
    const [bucket, { entries, lastOf }] = [hash >>> (32 - BUCKET_BITS), this];
    entries.add(hash, account);
    entries.add(0, lastOf[bucket] as number);
    lastOf[bucket] = entries.length / 2;
  }

  /** An account that was added twice comes twice. */
  get(hash: number): number[] {
    const { entries } = this;
    let accounts = NO_ACCOUNTS;
    for (let entry = this.lastOf[hash >>> (32 - BUCKET_BITS)] ?? 0; entry > 0; entry = entries.valueAt(2 * entry - 1)) {
      if (entries.hashAt(2 * entry - 2) !== hash) continue;
      if (accounts === NO_ACCOUNTS) accounts = [entries.valueAt(2 * entry - 2)];
      else accounts.push(entries.valueAt(2 * entry - 2));
    }
    return accounts;
  }
}
