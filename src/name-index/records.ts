import { endianness } from 'node:os';
import { append } from '../collections.js';
import { type Claims, forEachTerm } from './terms.js';

/** By term. */
export type Locators = Map<number, number[]>;

// A record is two words, ordered so that as one 64-bit number it sorts by its term.
export const TERM = endianness() === 'LE' ? 1 : 0;
export const VALUE = 1 - TERM;

/** Pairs of a term and a 32-bit value, packed so that millions stay small. */
export class Records {
  private storage = new Int32Array(256);
  private used = 0;

  get length(): number {
    return this.used / 2;
  }

  add(term: number, value: number): void {
    if (this.used === this.storage.length) {
      const larger = new Int32Array(this.used * 2);
      larger.set(this.storage);
      this.storage = larger;
    }
    this.storage[this.used + TERM] = term;
    this.storage[this.used + VALUE] = value;
    this.used += 2;
  }

  addNote(locator: number, claims: Claims): void {
    forEachTerm(claims, (term) => this.add(term, locator));
  }

  forEach(visit: (term: number, value: number) => void): void {
    forEachRecord(this.storage.subarray(0, this.used), visit);
  }

  sort(): void {
    new BigUint64Array(this.storage.buffer, 0, this.length).sort();
  }

  valuesOf(terms: ReadonlySet<number>): Locators {
    const values: Locators = new Map();
    this.forEach((term, value) => {
      if (terms.has(term)) append(values, term, value);
    });
    return values;
  }
}

export function forEachRecord(words: Int32Array, visit: (term: number, value: number) => void): void {
  for (let word = 0; word < words.length; word += 2) visit(words[word + TERM] as number, words[word + VALUE] as number);
}
