import { CannotRun } from '../errors.js';
import { LIMITS } from '../limits.js';
import { contentOf, type ObjectStore, readObject } from './objects.js';

export interface Commit {
  oid: string;
  tree: string;
  parents: string[];
  /** The committer's, in seconds. */
  time: number;
}

export async function readRawCommit(store: ObjectStore, oid: string): Promise<Buffer> {
  return contentOf(await readObject(store, oid, LIMITS.commitBytes), oid, 'commit', LIMITS.commitBytes);
}

export async function readCommit(store: ObjectStore, oid: string): Promise<Commit> {
  const text = (await readRawCommit(store, oid)).toString('latin1');
  const [, tree, parentLines = ''] = /^tree ([0-9a-f]{40})\n((?:parent [0-9a-f]{40}\n)*)(?!parent )/.exec(text) ?? [];
  if (tree === undefined) throw new CannotRun(`commit ${oid} is corrupt: it does not start with a tree and parents`);
  const time = Number(/\ncommitter [^\n]*> (\d+)/.exec(text)?.[1] ?? 0);
  return { oid, tree, parents: parentLines.match(/[0-9a-f]{40}/g) ?? [], time };
}
