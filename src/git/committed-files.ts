import { LIMITS } from '../base/limits.js';
import { readCommits } from './commit.js';
import type { ObjectLimit, ObjectStore, ObjectVisitor } from './objects.js';
import type { Repository } from './repository.js';
import { readTrees, type TreeEntry } from './tree.js';

async function readTreesOf(objects: ObjectStore, commits: string[]): Promise<TreeEntry[][]> {
  const trees = (await readCommits(objects, commits)).map(({ tree }) => tree);
  return readTrees(objects, trees);
}

/** The entries at the top of each commit. Git finds them in one request. */
export function readCommittedTrees({ objects, git }: Repository, commits: string[]): Promise<TreeEntry[][]> {
  const revisions = commits.map((commit) => `${commit}:`);
  return git ? readTrees(objects, revisions) : readTreesOf(objects, commits);
}

/** A file of this name at the top of each commit. Commits without one are not visited. */
export async function readCommittedFiles(
  { objects, git }: Pick<Repository, 'objects' | 'git'>,
  commits: string[],
  name: string,
  visit: ObjectVisitor,
  maxBytes: number = LIMITS.noteBytes,
): Promise<void> {
  const wanted: ObjectLimit = { type: 'blob', maxBytes };
  // Git finds the file in one request. Where it finds none, the long way tells a missing file from a missing commit.
  const left = git ? [] : [...commits.keys()];
  const requests = git ? commits.map((commit) => `${commit}:${name}`) : [];
  await objects.read(requests, wanted, visit, (index) => left.push(index));

  const trees = await readTreesOf(
    objects,
    left.map((index) => commits[index] as string),
  );
  const files = trees.flatMap((entries, place) =>
    entries.filter((entry) => entry.name === name).map(({ oid }) => ({ oid, index: left[place] as number })),
  );
  await objects.read(
    files.map(({ oid }) => oid),
    wanted,
    (object, place) => visit(object, files[place]?.index as number),
  );
}
