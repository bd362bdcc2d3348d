import type { Git } from './command.js';

export interface RefStore {
  /** The object that exactly this ref points at. */
  get(name: string): string | undefined;
  /** The names of the refs under a prefix that ends in a slash. */
  list(prefix: string): string[];
}

/** For ref storage other than files, which only git can read. */
export function refsThroughGit(git: Git): RefStore {
  const lines = (format: string, pattern: string): string[] =>
    git
      .runSync(['for-each-ref', `--format=${format}`, '--', pattern])
      .split('\n')
      .filter(Boolean);
  return {
    get: (name) =>
      lines('%(objectname) %(refname)', name)
        .find((line) => line.slice(41) === name)
        ?.slice(0, 40),
    list: (prefix) => lines('%(refname)', prefix),
  };
}
