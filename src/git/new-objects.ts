// Builds blobs and trees in memory, and writes them to the repository as one pack.

import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { deflateSync } from 'node:zlib';
import adler32 from 'adler-32';
import { compact, uniq } from 'es-toolkit';
import { groupBy } from '../base/collections.js';
import { ifPresent, readIfPresent } from '../base/files.js';
import { LIMITS } from '../base/limits.js';
import { CannotRun, displayPath, LimitExceeded, quote } from '../base/messages.js';
import { sha1 } from '../base/sha1.js';
import { Spool } from '../base/spool.js';
import type { Git } from './command.js';
import type { Location } from './location.js';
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

interface NewObject {
  type: ObjectType;
  content: Buffer;
}

export const objectId = (type: ObjectType, content: Buffer | string): string => {
  const header = `${type} ${Buffer.byteLength(content)}\0`;
  return sha1(typeof content === 'string' ? header + content : Buffer.concat([Buffer.from(header), content]));
};

/** Adds unwritten objects on top of a repository's own, so that a result can be checked before it is written. */
export class NewObjects implements ObjectStore {
  /** The place of each object in `types` and `contents`, by its ID. */
  private readonly numbers = new Map<string, number>();
  private readonly types: ObjectType[] = [];
  /** A migration of 300,000 accounts fits into memory. One of millions writes about 600 MB of trees. */
  private readonly contents = new Spool(48);

  constructor(private readonly stored: ObjectStore) {}

  get size(): number {
    return this.numbers.size;
  }

  add(type: ObjectType, content: Buffer, oid = objectId(type, content)): string {
    if (this.numbers.has(oid)) return oid;
    this.numbers.set(oid, this.contents.add(content));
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
      const number = this.numbers.get(oid);
      if (number === undefined) return storedAt.push(index);
      const bytes = this.contents.get(number);
      const content = bytes.length <= wanted.maxBytes ? bytes : undefined;
      visit({ type: this.types[number] as ObjectType, size: bytes.length, content }, index);
      return false;
    });
    const whenMissing = onMissing && ((place: number): void => onMissing(storedAt[place] as number));
    return this.stored.read(stored, wanted, (object, place) => visit(object, storedAt[place] as number), whenMissing);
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

const byName = (entries: TreeEntry[]): Map<string, TreeEntry> => new Map(entries.map((entry) => [entry.name, entry]));

type FileAt = Omit<TreeEntry, 'name'> & { path: string };

/** Builds a tree with existing blobs added at exactly these paths. The paths must be free. */
export async function treeWithPaths(objects: NewObjects, tree: string, files: FileAt[]): Promise<string> {
  if (files.length === 0) return tree;
  const entries = byName(await readTree(objects, tree));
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

  const sides = (await readTrees(objects, [base, ours, theirs])).map(byName);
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

const TYPE_CODES = { commit: 1, tree: 2, blob: 3, tag: 4 } as const;
/** The most bytes that fit into one uncompressed zlib block. */
const LARGEST_UNCOMPRESSED = 2 ** 16 - 1;
const BYTES_AT_ONCE = 2 ** 18;
const KEEP_MESSAGE = 'idguard';

/**
 * Writes one object into the pack, and returns the offset after it. Small objects are not compressed, because they
 * hardly shrink, and calling zlib for each would take most of the time.
 */
function writeEntry(pack: Buffer, start: number, { type, content }: NewObject): number {
  const { length } = content;
  let offset = start;
  let byte = (TYPE_CODES[type] << 4) | (length & 0x0f);
  for (let rest = length >>> 4; rest > 0; rest >>>= 7) {
    pack[offset++] = byte | 0x80;
    byte = rest & 0x7f;
  }
  pack[offset++] = byte;
  if (length > LARGEST_UNCOMPRESSED) return offset + deflateSync(content).copy(pack, offset);
  // The zlib header (78 01), and the header of a final, uncompressed block (01).
  offset = pack.writeUIntBE(0x780101, offset, 3);
  offset = pack.writeUInt16LE(length ^ 0xffff, pack.writeUInt16LE(length, offset));
  pack.set(content, offset);
  return pack.writeInt32BE(adler32.buf(content), offset + length);
}

function* packStream(objects: NewObjects): Generator<Buffer> {
  const checksum = createHash('sha1');
  let pack = Buffer.from('PACK\0\0\0\x02\0\0\0\0', 'latin1');
  let used = pack.writeUInt32BE(objects.size, 8);
  for (const object of objects.all()) {
    // This is enough room even for content that does not compress.
    const room = 2 * object.content.length + 32;
    if (used + room > pack.length) {
      checksum.update(pack.subarray(0, used));
      yield pack.subarray(0, used);
      [pack, used] = [Buffer.allocUnsafe(Math.max(room, BYTES_AT_ONCE)), 0];
    }
    used = writeEntry(pack, used, object);
  }
  yield pack.subarray(0, used);
  yield checksum.update(pack.subarray(0, used)).digest();
}

/**
 * Writes the objects as one pack, with a `.keep` file. Without that file, `git repack -a -d`
 * deletes a pack that no ref leads to yet. The objects are never written loose, because git would skip any that an old
 * pack has, and a repack may be about to delete that pack. `git fast-import` is of no use either: it takes no
 * ready-made trees, and the tree that is written must be the one that was checked.
 */
export async function writePack(git: Git, location: Location, objects: NewObjects): Promise<void> {
  const { commonDir } = location;
  // Git leaves its half-written files behind on a full disk. In a directory of their own, they can be deleted safely.
  const staging = join(commonDir, 'objects/tmp_objdir-idguard');
  const input = Readable.from(packStream(objects), { objectMode: false });
  try {
    mkdirSync(join(staging, 'pack'), { recursive: true });
    const args = ['index-pack', '--stdin', `--keep=${KEEP_MESSAGE}`];
    const answer = await git.withObjectsOf([location]).run(args, { input, env: { GIT_OBJECT_DIRECTORY: staging } });
    const name = `pack-${answer.slice(-40)}`;
    // A pack is in use once it has an index.
    for (const file of ['keep', 'pack', 'idx'].map((extension) => `pack/${name}.${extension}`))
      renameSync(join(staging, file), join(commonDir, 'objects', file));
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
}

/** Removes idguard's `.keep` files, so that a repack treats their packs like any other. */
export function removeKeepFiles({ commonDir }: Location): void {
  const dir = join(commonDir, 'objects/pack');
  for (const name of ifPresent(() => readdirSync(dir)) ?? [])
    if (name.endsWith('.keep') && readIfPresent(join(dir, name))?.toString().startsWith(KEEP_MESSAGE))
      rmSync(join(dir, name), { force: true });
}
