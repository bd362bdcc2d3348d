// A record is two 32-bit words. They are ordered so that records sort by hash when read as 64-bit numbers.
import { endianness } from 'node:os';

export const HASH = endianness() === 'LE' ? 1 : 0;
export const VALUE = 1 - HASH;

export type RecordVisitor = (hash: number, value: number) => void;

export interface RecordSource {
  length: number;
  forEach(visit: RecordVisitor): void;
}

/** A list of pairs of 32-bit numbers, packed into a typed array so that millions of them take little memory. */
export class Records implements RecordSource {
  private storage = new Int32Array(256);
  private used = 0;

  get length(): number {
    return this.used / 2;
  }

  add(hash: number, value: number): void {
    if (this.used === this.storage.length) {
      const larger = new Int32Array(this.used * 2);
      larger.set(this.storage);
      this.storage = larger;
    }
    this.storage[this.used + HASH] = hash;
    this.storage[this.used + VALUE] = value;
    this.used += 2;
  }

  hashAt(place: number): number {
    return this.storage[2 * place + HASH] as number;
  }

  valueAt(place: number): number {
    return this.storage[2 * place + VALUE] as number;
  }

  forEach(visit: RecordVisitor): void {
    forEachRecord(this.storage.subarray(0, this.used), visit);
  }

  sort(): void {
    new BigUint64Array(this.storage.buffer, 0, this.length).sort();
  }
}

export function forEachRecord(words: Int32Array, visit: RecordVisitor): void {
  for (let word = 0; word < words.length; word += 2) visit(words[word + HASH] as number, words[word + VALUE] as number);
}
