// Builds blobs and trees in memory. pack.ts writes them to the repository.

import { compact, uniq } from 'es-toolkit';
import { groupBy } from '../base/collections.js';
import { CannotRun, LimitExceeded } from '../base/errors.js';
import { LIMITS } from '../base/limits.js';
import { NumberMap } from '../base/number-map.js';
import { sha1 } from '../base/sha1.js';
import { Spool } from '../base/spool.js';
import { displayPath, quote } from '../base/text.js';
import type { ObjectStore, ObjectType } from './objects.js';
import {
  DIRECTORY_MODE,
  EMPTY_TREE,
  FILE_MODE,
  formatTree,
  isDirectory,
  readTree,
  readTrees,
  type TreeEntry,
} from './tree.js';

export interface NewObject {
  type: ObjectType;
  content: Buffer;
}

export const objectId = (type: ObjectType, content: Buffer | string): string => {
  const header = `${type} ${Buffer.byteLength(content)}\0`;
  return sha1(typeof content === 'string' ? header + content : Buffer.concat([Buffer.from(header), content]));
};

/** Adds unwritten objects on top of a repository's own, so that a result can be checked before it is written. */
export class NewObjects implements ObjectStore {
  private readonly numbers = new NumberMap();
  private readonly oids: string[] = [];
  private readonly types: ObjectType[] = [];
  /** An edit of 300,000 accounts fits into memory. A migration of millions writes about 600 MB of trees. */
  private readonly contents = new Spool(160);

  constructor(private readonly stored: ObjectStore) {}

  get size(): number {
    return this.oids.length;
  }

  add(type: ObjectType, content: Buffer, oid = objectId(type, content)): string {
    const key = this.keyOf(oid);
    if (this.numbers.get(key) !== undefined) return oid;
    this.numbers.set(key, this.contents.add(content));
    this.oids.push(oid);
    this.types.push(type);
    return oid;
  }

  *all(): Generator<NewObject> {
    let number = 0;
    for (const content of this.contents.all()) yield { type: this.types[number++] as ObjectType, content };
  }

  async read(...request: Parameters<ObjectStore['read']>): Promise<void> {
    const [oids, wanted, visit, onMissing] = request;
    if (this.size === 0) return this.stored.read(...request);
    const storedAt: number[] = [];
    const stored = oids.filter((oid, index) => {
      const number = this.numbers.get(this.keyOf(oid));
      if (number === undefined) return storedAt.push(index);
      const bytes = this.contents.get(number);
      const content = bytes.length <= wanted.maxBytes ? bytes : undefined;
      visit({ type: this.types[number] as ObjectType, size: bytes.length, content }, index);
      return false;
    });
    const whenMissing = onMissing && ((place: number): void => onMissing(storedAt[place] as number));
    return this.stored.read(stored, wanted, (object, place) => visit(object, storedAt[place] as number), whenMissing);
  }

  /** The key in `numbers`: the first 7 hex digits of the ID or, if another object has that key, the next free one. */
  private keyOf(oid: string): number {
    for (let key = Number.parseInt(oid.slice(0, 7), 16); ; key++) {
      const number = this.numbers.get(key);
      if (number === undefined || this.oids[number] === oid) return key;
    }
  }
}

/** Builds a tree from these entries, with the files replaced or added. A file without bytes is deleted. */
export function treeWithFiles(
  objects: NewObjects,
  entries: TreeEntry[],
  files: Record<string, Buffer | undefined>,
): string {
  const written = Object.entries(files).map(([name, bytes]) => {
    const mode = entries.find((entry) => entry.name === name)?.mode ?? FILE_MODE;
    return bytes && { name, mode, oid: objects.add('blob', bytes) };
  });
  const others = entries.filter(({ name }) => !Object.hasOwn(files, name));
  return objects.add('tree', formatTree(compact([...others, ...written])));
}

type FileAt = Omit<TreeEntry, 'name'> & { path: string };

/** Builds a tree with existing blobs added at exactly these paths. The paths must be free. */
export async function treeWithPaths(objects: NewObjects, tree: string, files: FileAt[]): Promise<string> {
  if (files.length === 0) return tree;
  const entries = new Map((await readTree(objects, tree)).map((entry) => [entry.name, entry]));
  for (const [name, below] of groupBy(files, ({ path }) => path.split('/')[0] ?? '')) {
    const [{ path, mode, oid }] = below;
    const old = entries.get(name);
    if (old && (path === name || !isDirectory(old)))
      throw new CannotRun(`${quote(displayPath(name))} is in the way of ${quote(displayPath(path))}`);
    if (path === name) entries.set(name, { name, mode, oid });
    else {
      const inner = below.map((file) => ({ ...file, path: file.path.slice(name.length + 1) }));
      const subtree = await treeWithPaths(objects, old?.oid ?? EMPTY_TREE, inner);
      entries.set(name, { name, mode: DIRECTORY_MODE, oid: subtree });
    }
  }
  return objects.add('tree', formatTree([...entries.values()]));
}

const isSame = (left: TreeEntry | undefined, right: TreeEntry | undefined): boolean =>
  left?.oid === right?.oid && left?.mode === right?.mode;
const treeOf = (entry: TreeEntry | undefined): string => (entry && isDirectory(entry) ? entry.oid : EMPTY_TREE);

/** Merges three trees path by path, as a git merge does. Where both sides changed a file, theirs is taken. */
export async function mergeTrees(
  objects: NewObjects,
  base: string,
  ours: string,
  theirs: string,
  depth = 0,
): Promise<string> {
  if (base === ours) return theirs;
  if (base === theirs || ours === theirs) return ours;
  if (depth > LIMITS.treeDepth) throw new LimitExceeded(`directories are nested more than ${LIMITS.treeDepth} deep`);

  const trees = await readTrees(objects, [base, ours, theirs]);
  const sides = trees.map((entries) => new Map(entries.map((entry) => [entry.name, entry])));
  const merged: TreeEntry[] = [];
  for (const name of uniq(sides.flatMap((side) => [...side.keys()]))) {
    const [baseEntry, our, their] = sides.map((side) => side.get(name));
    const kept = their ?? our;
    if (!kept) continue;
    if ([our, their].every((entry) => !entry || isDirectory(entry))) {
      const oid = await mergeTrees(objects, treeOf(baseEntry), treeOf(our), treeOf(their), depth + 1);
      if (oid !== EMPTY_TREE) merged.push({ ...kept, oid });
    } else {
      const taken = isSame(baseEntry, their) ? our : their;
      if (taken) merged.push(taken);
    }
  }
  return objects.add('tree', formatTree(merged));
}
