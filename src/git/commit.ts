import { CannotRun } from '../base/errors.js';
import { show } from '../base/text.js';
import { COMMITS, contentOf, type GitObject, type ObjectStore, readContent, readObject } from './objects.js';

export interface Commit {
  oid: string;
  tree: string;
  parents: string[];
  /** The committer's timestamp, in seconds. */
  time: number;
}

export async function readRawCommit(store: ObjectStore, oid: string): Promise<Buffer> {
  return readContent(store, oid, COMMITS);
}

export async function readCommit(store: ObjectStore, oid: string): Promise<Commit> {
  return parseCommit(oid, await readRawCommit(store, oid));
}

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
    const oid = oids[index] as string;
    commits[index] = commitFrom(object, oid);
  });
  return commits;
}

export const commitFrom = (object: GitObject, oid: string): Commit => parseCommit(oid, contentOf(object, oid, COMMITS));

function parseCommit(oid: string, content: Buffer): Commit {
  const text = content.toString('latin1');
  const [, tree, parentLines = ''] = /^tree ([0-9a-f]{40})\n((?:parent [0-9a-f]{40}\n)*)(?!parent )/.exec(text) ?? [];
  if (tree === undefined) throw new CannotRun(`commit ${oid} is corrupt: it does not start with a tree and parents`);
  const time = Number(/\ncommitter [^\n]*> (\d+)/.exec(text)?.[1] ?? 0);
  return { oid, tree, parents: parentLines.match(/[0-9a-f]{40}/g) ?? [], time };
}
