import { createHash } from 'node:crypto';
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { deflateSync } from 'node:zlib';
import { difference } from 'es-toolkit';
import { ifPresent, readIfPresent, statIfPresent } from '../base/files.js';
import type { Git } from './command.js';
import type { Location } from './location.js';
import type { NewObject, NewObjects } from './new-objects.js';

const TYPE_CODES = { commit: 1, tree: 2, blob: 3, tag: 4 } as const;
/** The most bytes that fit into one uncompressed zlib block. */
const LARGEST_UNCOMPRESSED = 2 ** 16 - 1;
const BYTES_AT_ONCE = 2 ** 18;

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

function filesInPackDir({ commonDir }: Location, pattern: RegExp): string[] {
  const dir = join(commonDir, 'objects/pack');
  return (ifPresent(() => readdirSync(dir)) ?? []).filter((name) => pattern.test(name)).map((name) => join(dir, name));
}

/**
 * Writes the objects as one pack, with a `.keep` file that holds `keepMessage`. Without that file, `git repack -a -d`
 * deletes a pack that no ref leads to yet. The objects are never written loose, because git would skip any that an old
 * pack has, and a repack may be about to delete that pack. `git fast-import` is of no use either: it takes no
 * ready-made trees, and the tree that is written must be the one that was checked.
 */
export async function writePack(git: Git, location: Location, objects: NewObjects, keepMessage: string): Promise<void> {
  const temporaryFiles = (): string[] => [
    ...filesInPackDir(location, /^tmp_(pack|idx)_/),
    ...filesInPackDir(location, /\.keep$/).filter((path) => statIfPresent(path)?.size === 0),
  ];
  const earlier = temporaryFiles();
  const input = Readable.from(packStream(objects), { objectMode: false });
  try {
    await git.run(['index-pack', '--stdin', `--keep=${keepMessage}`], { input });
  } catch (error) {
    // Git leaves its half-written files behind, an empty `.keep` file too. They would keep a full disk full.
    for (const path of difference(temporaryFiles(), earlier)) rmSync(path, { force: true });
    throw error;
  }
}

/** Removes the `.keep` file that holds this message, so that a repack treats its pack like any other. */
export function removeKeepFile(location: Location, keepMessage: string): void {
  for (const path of filesInPackDir(location, /\.keep$/))
    if (readIfPresent(path)?.toString().trimEnd() === keepMessage) rmSync(path, { force: true });
}
