import type { Git } from './command.js';

export interface RefStore {
  /** The object that exactly this ref points at. */
  get(name: string): string | undefined;
  /** Visits the refs under a prefix that ends in a slash. `oid` is given where that costs nothing. */
  forEach(prefix: string, visit: (name: string, oid?: string) => void): void;
}

export function listRefs(refs: RefStore, prefix: string): string[] {
  const names: string[] = [];
  refs.forEach(prefix, (name) => {
    names.push(name);
  });
  return names.sort();
}

/** For ref storage other than files, which only git can read. */
export function refsThroughGit(git: Git): RefStore {
  const matching = (pattern: string): [name: string, oid: string][] =>
    git
      .runSync(['for-each-ref', '--format=%(objectname) %(refname)', '--', pattern])
      .split('\n')
      .filter(Boolean)
      .map((line) => [line.slice(41), line.slice(0, 40)]);
  return {
    get: (name) => new Map(matching(name)).get(name),
    forEach: (prefix, visit) => {
      for (const [name, oid] of matching(prefix)) visit(name, oid);
    },
  };
}
