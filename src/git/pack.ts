import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { deflateSync } from 'node:zlib';
import { ifPresent, readIfPresent } from '../base/files.js';
import type { Git } from './command.js';
import type { Location } from './location.js';
import type { NewObject, NewObjects } from './new-objects.js';

const TYPE_CODES = { commit: 1, tree: 2, blob: 3, tag: 4 } as const;
/** The most bytes that fit into one uncompressed zlib block. */
const LARGEST_UNCOMPRESSED = 2 ** 16 - 1;
const BYTES_AT_ONCE = 2 ** 18;
const KEEP_MESSAGE = 'idguard';

function adler32(content: Buffer): number {
  let sum = 1;
  let sumOfSums = 0;
  for (let offset = 0; offset < content.length; offset++) {
    sum += content[offset] as number;
    sumOfSums += sum;
  }
  return (sumOfSums % 65521) * 65536 + (sum % 65521);
}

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
  return pack.writeUInt32BE(adler32(content), offset + length);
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
