import { memoize } from 'es-toolkit';

export function appended<T>(list: T[] | undefined, item: T): T[] {
  // Array.push reserves room for 16 more items, which would cost hundreds of megabytes on a large site.
  if (!list || list.length < 4) return list ? list.toSpliced(list.length, 0, item) : [item];
  list.push(item);
  return list;
}

export function append<K, V>(groups: Map<K, V[]>, key: K, value: V): void {
  const group = groups.get(key);
  const longer = appended(group, value);
  if (longer !== group) groups.set(key, longer);
}

/**
 * Like Map.groupBy, which Node 20 lacks. Libraries group into objects, where a pushed `__proto__` is not a safe key.
 */
export function groupBy<K, V>(values: Iterable<V>, keyOf: (value: V) => K): Map<K, [V, ...V[]]> {
  const groups = new Map<K, [V, ...V[]]>();
  for (const value of values) append(groups, keyOf(value), value);
  return groups;
}

/** A faster Array.flatMap, for code that runs for every account of a site. */
export function flatMap<T, U>(values: Iterable<T>, valuesOf: (value: T) => readonly U[]): U[] {
  const all: U[] = [];
  for (const value of values) for (const each of valuesOf(value)) all.push(each);
  return all;
}

/** Like Array.filter, but returns the list itself if all items pass. The caller must not change the result. */
export const keep = <T>(items: T[], passes: (item: T) => boolean): T[] =>
  items.every(passes) ? items : items.filter(passes);

/** Removes duplicates and undefined. For a short list, this is faster without a Set. */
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

/** Returns both lists without the items that they have in common, by key. Each item cancels at most one other. */
export function withoutCommon<T>(left: readonly T[], right: readonly T[], keyOf: (value: T) => unknown): [T[], T[]] {
  if (left.length === 0 || right.length === 0) return [[...left], [...right]];
  const places = groupBy([...right.keys()].reverse(), (place) => keyOf(right[place] as T));
  const cancelled = new Set<number | undefined>();
  const onlyLeft = left.filter((item) => {
    const place = places.get(keyOf(item))?.pop();
    cancelled.add(place);
    return place === undefined;
  });
  return [onlyLeft, right.filter((_, place) => !cancelled.has(place))];
}

export const subtract = <T>(items: readonly T[], toRemove: readonly T[], keyOf: (value: T) => unknown): T[] =>
  withoutCommon(items, toRemove, keyOf)[0];

export const sortedUnique = (numbers: Iterable<number>): number[] =>
  [...new Set(numbers)].sort((left, right) => left - right);

/** Caches the result of `make` for each object, until that object is garbage-collected. */
export const memoizeByObject = <K extends object, V>(make: (key: K) => V): ((key: K) => V) =>
  memoize(make, { cache: new WeakMap() as Map<K, V> });

/** An array, or a list that is too long to be held as one. */
export interface Listing<T> extends Iterable<T> {
  length: number;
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
