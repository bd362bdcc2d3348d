// Reads commits, their history, and the files in their root trees.

import { uniq } from 'es-toolkit';
import { CannotRun, LimitExceeded } from '../base/errors.js';
import { LIMITS } from '../base/limits.js';
import { formatNumber, show } from '../base/text.js';
import {
  COMMITS,
  contentOf,
  type GitObject,
  type ObjectLimit,
  type ObjectStore,
  type ObjectVisitor,
  readObject,
} from './objects.js';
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

export async function readCommits(store: ObjectStore, oids: string[]): Promise<Commit[]> {
  const commits = new Array<Commit>(oids.length);
  await store.read(oids, COMMITS, (object, index) => {
    commits[index] = commitFrom(object, oids[index] as string);
  });
  return commits;
}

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

async function readTreesOf(objects: ObjectStore, commits: string[]): Promise<TreeEntry[][]> {
  const trees = (await readCommits(objects, commits)).map(({ tree }) => tree);
  return readTrees(objects, trees);
}

/** Reads the entries of each commit's root tree. With the git program, that takes only one request. */
export function readCommittedTrees({ objects, git }: Repository, commits: string[]): Promise<TreeEntry[][]> {
  const revisions = commits.map((commit) => `${commit}:`);
  return git ? readTrees(objects, revisions) : readTreesOf(objects, commits);
}

/** Reads the file with this name from the root tree of each commit. Commits without that file are not visited. */
export async function readCommittedFiles(
  { objects, git }: Pick<Repository, 'objects' | 'git'>,
  commits: string[],
  name: string,
  visit: ObjectVisitor,
  maxBytes: number = LIMITS.noteBytes,
): Promise<void> {
  const wanted: ObjectLimit = { type: 'blob', maxBytes };
  // Git finds the file in one request, but gives the same answer for a missing file and a missing commit. In that case,
  // and without git, the commit and its tree are read.
  const unresolved = git ? [] : [...commits.keys()];
  const requests = git ? commits.map((commit) => `${commit}:${name}`) : [];
  await objects.read(requests, wanted, visit, (index) => unresolved.push(index));

  const trees = await readTreesOf(
    objects,
    unresolved.map((index) => commits[index] as string),
  );
  const files = trees.flatMap((entries, position) =>
    entries.filter((entry) => entry.name === name).map(({ oid }) => ({ oid, index: unresolved[position] as number })),
  );
  await objects.read(
    files.map(({ oid }) => oid),
    wanted,
    (object, position) => visit(object, files[position]?.index as number),
  );
}
