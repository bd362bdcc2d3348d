import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import { deflateSync } from 'node:zlib';
import type { Git } from './command.js';
import type { NewObject, NewObjects } from './new-objects.js';

const TYPE_CODES = { commit: 1, tree: 2, blob: 3, tag: 4 } as const;
/** Git's own threshold for keeping a received pack. */
const SMALLEST_KEPT_PACK = 100;
const LARGEST_UNCOMPRESSED = 2 ** 16;

/** Small objects hardly compress. Without `chunkSize`, zlib would take 16 KB of memory for each. */
const zlibStream = (content: Buffer): Buffer =>
  deflateSync(content, content.length > LARGEST_UNCOMPRESSED ? {} : { level: 0, chunkSize: content.length + 64 });

function packEntry({ type, content }: NewObject): Buffer[] {
  const header = [(TYPE_CODES[type] << 4) | (content.length & 0x0f)];
  for (let rest = content.length >>> 4; rest > 0; rest >>>= 7) header.push(rest & 0x7f);
  const continued = header.map((byte, index) => (index < header.length - 1 ? byte | 0x80 : byte));
  return [Buffer.from(continued), zlibStream(content)];
}

function* packStream(objects: NewObjects): Generator<Buffer> {
  const checksum = createHash('sha1');
  const header = Buffer.from('PACK\0\0\0\x02\0\0\0\0', 'latin1');
  header.writeUInt32BE(objects.size, 8);
  const pieces: Buffer[] = [header];
  const flush = (): Buffer => {
    const bytes = Buffer.concat(pieces.splice(0));
    checksum.update(bytes);
    return bytes;
  };
  for (const object of objects.all()) if (pieces.push(...packEntry(object)) > 1000) yield flush();
  yield flush();
  yield checksum.digest();
}

/** `git fast-import` takes no ready-made trees, and what is written has to be the very tree that was judged. */
export async function writeObjects(git: Git, objects: NewObjects): Promise<void> {
  const args = objects.size < SMALLEST_KEPT_PACK ? ['unpack-objects', '-q'] : ['index-pack', '--stdin'];
  await git.run(args, { input: Readable.from(packStream(objects), { objectMode: false }) });
}
