import { memoize } from 'es-toolkit';

export function append<K, V>(groups: Map<K, V[]>, key: K, value: V): void {
  const group = groups.get(key);
  if (!group) groups.set(key, [value]);
  // A push makes room for 16 more, which costs a large site hundreds of megabytes.
  else if (group.length < 4) groups.set(key, group.toSpliced(group.length, 0, value));
  else group.push(value);
}

/** Map.groupBy, which Node 20 lacks. The libraries group into objects, where a pushed `__proto__` is no plain key. */
export function groupBy<K, V>(values: Iterable<V>, keyOf: (value: V) => K): Map<K, [V, ...V[]]> {
  const groups = new Map<K, [V, ...V[]]>();
  for (const value of values) append(groups, keyOf(value), value);
  return groups;
}

/** Array's own flatMap is slow, which shows in what runs for every account of a site. */
export function flatMap<T, U>(values: Iterable<T>, valuesOf: (value: T) => readonly U[]): U[] {
  const all: U[] = [];
  for (const value of values) for (const each of valuesOf(value)) all.push(each);
  return all;
}

/** Each value once, and without undefined. A short list is quicker without a Set. */
export function distinct<T>(values: readonly (T | undefined)[]): T[] {
  if (values.length > 16) return [...new Set(values)].filter((value) => value !== undefined);
  const kept: T[] = [];
  for (const value of values) if (value !== undefined && !kept.includes(value)) kept.push(value);
  return kept;
}

export function compareText(left: string, right: string): number {
  if (left === right) return 0;
  return left < right ? -1 : 1;
}

/** The items of `these` that are left when each of `those` has cancelled one with the same key. */
export function subtract<T>(these: readonly T[], those: readonly T[], keyOf: (value: T) => unknown): T[] {
  if (those.length === 0) return [...these];
  const counts = new Map<unknown, number>();
  for (const key of those.map(keyOf)) counts.set(key, (counts.get(key) ?? 0) + 1);
  return these.filter((value) => {
    const key = keyOf(value);
    const left = counts.get(key) ?? 0;
    if (left > 0) counts.set(key, left - 1);
    return left === 0;
  });
}

export const ascending = (numbers: Iterable<number>): number[] =>
  [...new Set(numbers)].sort((left, right) => left - right);

/** Makes one value for each object, and forgets it with the object. */
export const oncePer = <K extends object, V>(make: (key: K) => V): ((key: K) => V) =>
  memoize(make, { cache: new WeakMap() as Map<K, V> });

/** An array, or a list that is too long to be held as one. */
export interface Listing<T> extends Iterable<T> {
  length: number;
}

export function firstOf<T>(values: Iterable<T>, most: number): T[] {
  const first: T[] = [];
  for (const value of values) if (first.push(value) >= most) break;
  return first;
}

export function concatenated<T>(listings: Listing<T>[]): Listing<T> {
  return {
    length: listings.reduce((sum, { length }) => sum + length, 0),
    *[Symbol.iterator]() {
      for (const listing of listings) yield* listing;
    },
  };
}

/** `push(...values)` overflows the stack for a long list. */
export function pushAll<T>(list: T[], values: Iterable<T>): void {
  for (const value of values) list.push(value);
}
