import { append } from '../../base/collections.js';
import { NumberMap } from '../../base/number-map.js';

/** Maps the hash of a name or an email address to the accounts that have it. Nearly every hash has only one account. */
export class AccountsByHash {
  private readonly first = new NumberMap();
  private readonly further = new Map<number, number[]>();

  add(hash: number, account: number): void {
    const first = this.first.get(hash);
    if (first === undefined) this.first.set(hash, account);
    else if (first !== account) append(this.further, hash, account);
  }

  /** An account that was added twice may be returned twice. */
  get(hash: number): number[] {
    const first = this.first.get(hash);
    const further = this.further.get(hash);
    if (first === undefined) return [];
    return further ? [first, ...further] : [first];
  }

  mayHaveMoreThan(amount: number, hash: number): boolean {
    return (this.further.get(hash)?.length ?? 0) >= amount;
  }

  hasOtherThan(account: number, hash: number): boolean {
    return (this.first.get(hash) ?? account) !== account || this.further.has(hash);
  }
}
