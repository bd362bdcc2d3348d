import { LIMITS } from '../base/limits.js';
import { readCommits } from './commit.js';
import type { ObjectLimit, ObjectStore, ObjectVisitor } from './objects.js';
import type { Repository } from './repository.js';
import { readTrees, type TreeEntry } from './tree.js';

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
