import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import { deflateSync } from 'node:zlib';
import { chunks } from '../collections.js';
import type { Git } from './command.js';
import type { NewObject } from './draft.js';

const TYPE_CODES = { commit: 1, tree: 2, blob: 3, tag: 4 } as const;
/** Git's own threshold for keeping a received pack. */
const SMALLEST_KEPT_PACK = 100;
// Trees are mostly hashes and hardly compress. Small buffers keep tens of thousands of calls cheap.
const COMPRESSION = { level: 1, memLevel: 4, windowBits: 12, chunkSize: 1024 };

function packEntry({ type, content }: NewObject): Buffer[] {
  const header = [(TYPE_CODES[type] << 4) | (content.length & 0x0f)];
  for (let rest = content.length >>> 4; rest > 0; rest >>>= 7) header.push(rest & 0x7f);
  const continued = header.map((byte, index) => (index < header.length - 1 ? byte | 0x80 : byte));
  return [Buffer.from(continued), deflateSync(content, COMPRESSION)];
}

function* packStream(objects: NewObject[]): Generator<Buffer> {
  const checksum = createHash('sha1');
  const header = Buffer.from('PACK\0\0\0\x02\0\0\0\0', 'latin1');
  header.writeUInt32BE(objects.length, 8);
  checksum.update(header);
  yield header;
  for (const some of chunks(objects, 256)) {
    const bytes = Buffer.concat(some.flatMap(packEntry));
    checksum.update(bytes);
    yield bytes;
  }
  yield checksum.digest();
}

export async function writeObjects(git: Git, objects: NewObject[]): Promise<void> {
  const args = objects.length < SMALLEST_KEPT_PACK ? ['unpack-objects', '-q'] : ['index-pack', '--stdin'];
  await git.run(args, { input: Readable.from(packStream(objects), { objectMode: false }) });
}
