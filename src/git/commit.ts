import { CannotRun } from '../errors.js';
import { LIMITS } from '../limits.js';
import { type ObjectStore, readContent } from './objects.js';

export interface Commit {
  oid: string;
  tree: string;
  parents: string[];
  /** The committer's, in seconds. */
  time: number;
}

export async function readRawCommit(store: ObjectStore, oid: string): Promise<Buffer> {
  return readContent(store, oid, 'commit', LIMITS.commitBytes);
}

export async function readCommit(store: ObjectStore, oid: string): Promise<Commit> {
  return parseCommit(oid, await readRawCommit(store, oid));
}

export function parseCommit(oid: string, content: Buffer): Commit {
  const text = content.toString('latin1');
  const [, tree, parentLines = ''] = /^tree ([0-9a-f]{40})\n((?:parent [0-9a-f]{40}\n)*)(?!parent )/.exec(text) ?? [];
  if (tree === undefined) throw new CannotRun(`commit ${oid} is corrupt: it does not start with a tree and parents`);
  const time = Number(/\ncommitter [^\n]*> (\d+)/.exec(text)?.[1] ?? 0);
  return { oid, tree, parents: parentLines.match(/[0-9a-f]{40}/g) ?? [], time };
}
