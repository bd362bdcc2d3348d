// Reads commits, their history, and the files in their root trees.

import { uniq, zip } from 'es-toolkit';
import { formatBytes, LIMITS } from '../base/limits.js';
import { CannotRun, formatNumber, LimitExceeded, show } from '../base/messages.js';
import type { ObjectVisitor } from './objects.js';
import { blobsUpTo, COMMITS, contentOf, type GitObject, type ObjectStore, readEach, readObject } from './objects.js';
import type { Repository } from './repository.js';
import { readTrees, type TreeEntry } from './tree.js';

export interface Commit {
  oid: string;
  tree: string;
  parents: string[];
  /** The committer's timestamp, in seconds. */
  time: number;
}

export const readRawCommit = async (store: ObjectStore, oid: string): Promise<Buffer> =>
  contentOf(await readObject(store, oid, COMMITS), oid, COMMITS);

export const readCommit = async (store: ObjectStore, oid: string): Promise<Commit> =>
  commitFrom(await readObject(store, oid, COMMITS), oid);

/** Reads a commit that a ref or a user has named. Throws if the object is of another type. */
export async function readNamedCommit(store: ObjectStore, name: string, oid: string): Promise<Commit> {
  const object = await readObject(store, oid, COMMITS);
  if (object.type !== 'commit') {
    throw new CannotRun(`${show(name)} points at ${oid}, which is a ${object.type} and not a commit`);
  }
  return commitFrom(object, oid);
}

export const readCommits = (store: ObjectStore, oids: string[]): Promise<Commit[]> =>
  readEach(store, oids, COMMITS, commitFrom);

export function commitFrom(object: GitObject, oid: string): Commit {
  const text = contentOf(object, oid, COMMITS).toString('latin1');
  const [, tree, parentLines = ''] = /^tree ([0-9a-f]{40})\n((?:parent [0-9a-f]{40}\n)*)(?!parent )/.exec(text) ?? [];
  if (tree === undefined) throw new CannotRun(`commit ${oid} is corrupt: it does not start with a tree and parents`);
  const time = Number(/\ncommitter [^\n]*> (\d+)/.exec(text)?.[1] ?? 0);
  return { oid, tree, parents: parentLines.match(/[0-9a-f]{40}/g) ?? [], time };
}

/** The commits of `old..new`, each after its parents. */
export async function commitsBetween(repository: Repository, oldTip: Commit, newTip: Commit): Promise<Commit[]> {
  if (newTip.oid === oldTip.oid) return [];
  if (newTip.parents.join() === oldTip.oid) return [newTip];
  const oids = await repository.listRange(oldTip.oid, newTip.oid, LIMITS.commitsInPush + 1);
  if (oids.length <= LIMITS.commitsInPush) return readCommits(repository.objects, oids);
  throw new LimitExceeded(
    `the push has more than ${formatNumber(LIMITS.commitsInPush)} commits, which is the limit. ` +
      'Push it in parts, or set idguard.commits to tip on the server',
  );
}

export async function isAncestor(repository: Repository, ancestor: string, descendant: string): Promise<boolean> {
  return ancestor === descendant || (await repository.mergeBases(ancestor, descendant)).includes(ancestor);
}

/** True if the commit exists, and is on the ref. */
export async function isCommitOnRef(repository: Repository, ref: string, commit: string): Promise<boolean> {
  const [tip, found] = await Promise.all([repository.resolve(ref), repository.resolve(commit)]);
  return tip !== undefined && found !== undefined && isAncestor(repository, found, tip);
}

/** The parents of these commits that are not in the list themselves. */
export function boundaryOf(commits: Commit[]): string[] {
  const inside = new Set(commits.map(({ oid }) => oid));
  return uniq(commits.flatMap(({ parents }) => parents)).filter((oid) => !inside.has(oid));
}

/** Reads the entries of each commit's root tree. With the git program, that takes only one request. */
export async function readCommittedTrees({ objects, git }: ObjectSource, commits: string[]): Promise<TreeEntry[][]> {
  const trees = git
    ? commits.map((commit) => `${commit}:`)
    : (await readCommits(objects, commits)).map(({ tree }) => tree);
  return readTrees(objects, trees);
}

export type ObjectSource = Pick<Repository, 'objects' | 'git'>;

/** Reads a file from the root tree of each commit. It is undefined if it is absent, and null if it is too large. */
export async function readCommittedFiles(
  { objects, git }: ObjectSource,
  commits: string[],
  name: string,
  maxBytes: number,
): Promise<(Buffer | null | undefined)[]> {
  const wanted = blobsUpTo(maxBytes);
  const files = new Array<Buffer | null | undefined>(commits.length).fill(undefined);
  const keep = ({ content }: GitObject, index: number): void => {
    files[index] = content ?? null;
  };
  // Git finds the file in one request, but gives the same answer for a missing file and a missing commit. In that case,
  // and without git, the commit and its tree are read.
  const unresolved = git ? [] : [...commits.keys()];
  const requests = git ? commits.map((commit) => `${commit}:${name}`) : [];
  await objects.read(requests, wanted, keep, (index) => unresolved.push(index));
  const others = unresolved.map((index) => commits[index] as string);
  const trees = await readCommittedTrees({ objects, git: undefined }, others);
  const found = zip(trees, unresolved).flatMap(([entries, index]) =>
    entries.filter((entry) => entry.name === name).map(({ oid }) => ({ oid, index })),
  );
  const oids = found.map(({ oid }) => oid);
  await objects.read(oids, wanted, (object, place) => keep(object, found[place]?.index as number));
  return files;
}

/** Like `readCommittedFiles`, for the files of groups and projects. An absent file is empty. */
export async function readAccessFiles(source: ObjectSource, commits: string[], name: string): Promise<Buffer[]> {
  return (await readCommittedFiles(source, commits, name, LIMITS.groupFileBytes)).map((file, index) => {
    if (file !== null) return file ?? Buffer.alloc(0);
    const limit = formatBytes(LIMITS.groupFileBytes);
    throw new LimitExceeded(`the file "${name}" of commit ${commits[index]} is larger than the limit of ${limit}`);
  });
}

/**
 * Follows the first parents of several commits side by side, for as long as `visit` returns true. In a shallow clone, a
 * history may end before its first commit.
 */
export async function walkHistories<K>(
  objects: ObjectStore,
  tips: Iterable<[K, string]>,
  visit: (key: K, commit: Commit, text: string) => boolean,
): Promise<void> {
  const level = [...tips];
  while (level.length > 0) {
    const current = level.splice(0);
    const visitObject: ObjectVisitor = (object, place) => {
      const [key, oid] = current[place] as [K, string];
      const commit = commitFrom(object, oid);
      if (visit(key, commit, String(object.content)) && commit.parents[0]) level.push([key, commit.parents[0]]);
    };
    const oids = current.map(([, oid]) => oid);
    await objects.read(oids, COMMITS, visitObject, () => {});
  }
}
