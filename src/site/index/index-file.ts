// The file's layout is in docs/architecture.md. A checksum covers every byte, and is verified before the byte is used.

import { closeSync, constants, fstatSync, openSync, readdirSync, rmSync, statSync } from 'node:fs';
import { endianness } from 'node:os';
import { join } from 'node:path';
import { attempt, partial } from 'es-toolkit';
import { readAt, statIfPresent, writeAtomically } from '../../base/files.js';
import { sha1 } from '../../base/sha1.js';
import type { Location } from '../../git/location.js';
import { ensureStateDirectory, stateDirectory } from '../state-directory.js';
import { forEachRecord, HASH, type RecordSource, VALUE } from './records.js';

// Lower-casing depends on Node's Unicode version, so an index that was made with another version is not used.
const SIGNATURE = Buffer.from(`idguard index 3 ${endianness()} ${process.versions.unicode}\n`.padEnd(32));
const BUCKET_BITS = 12;
const BUCKETS = 2 ** BUCKET_BITS;
const RECORD_BYTES = 8;
const SHA1_BYTES = 20;
const BUCKET_CHECKSUM_BYTES = 8;
const ROW_BYTES = 4 + BUCKET_CHECKSUM_BYTES;
const TABLE_OFFSET = SIGNATURE.length + SHA1_BYTES;
const CHECKSUM_OFFSET = TABLE_OFFSET + BUCKETS * ROW_BYTES;
const HEADER_BYTES = CHECKSUM_OFFSET + SHA1_BYTES;

export class UnusableIndex extends Error {}

const bucketOf = (hash: number): number => hash >>> (32 - BUCKET_BITS);
const rowOf = (bucket: number): number => TABLE_OFFSET + bucket * ROW_BYTES;
const SHA1_OF_NOTHING = sha1('');
const bucketChecksum = (bytes: Buffer): string =>
  (bytes.length > 0 ? sha1(bytes) : SHA1_OF_NOTHING).slice(0, 2 * BUCKET_CHECKSUM_BYTES);

export function formatIndex(tree: string, records: RecordSource): Buffer {
  const file = Buffer.from(new ArrayBuffer(HEADER_BYTES + records.length * RECORD_BYTES));
  const words = new Int32Array(file.buffer, HEADER_BYTES);
  const next = new Uint32Array(BUCKETS + 1);
  const advance = (bucket: number, by: number): number => {
    const previous = next[bucket] as number;
    next[bucket] = previous + by;
    return previous;
  };
  records.forEach((hash) => {
    advance(bucketOf(hash) + 1, 1);
  });
  for (let bucket = 1; bucket <= BUCKETS; bucket++) advance(bucket, next[bucket - 1] as number);
  records.forEach((hash, idPrefix) => {
    const word = 2 * advance(bucketOf(hash), 1);
    words[word + HASH] = hash;
    words[word + VALUE] = idPrefix;
  });

  SIGNATURE.copy(file);
  file.write(tree, SIGNATURE.length, 'hex');
  for (let bucket = 0; bucket < BUCKETS; bucket++) {
    const start = next[bucket - 1] ?? 0;
    const end = next[bucket] as number;
    const bytes = file.subarray(HEADER_BYTES + start * RECORD_BYTES, HEADER_BYTES + end * RECORD_BYTES);
    file.writeUInt32BE(end, rowOf(bucket));
    file.write(bucketChecksum(bytes), rowOf(bucket) + 4, 'hex');
  }
  file.write(sha1(file.subarray(0, CHECKSUM_OFFSET)), CHECKSUM_OFFSET, 'hex');
  return file;
}

/** Searches the index of one tree without loading all of it. Throws UnusableIndex if the file fails any check. */
export class IndexFile {
  readonly tree: string;
  private readonly header: Buffer;

  constructor(
    private readonly size: number,
    /** The result must be aligned, so that it can be viewed as words. */
    private readonly readAt: (position: number, length: number) => Buffer,
    readonly close = (): void => {},
  ) {
    this.header = this.read(0, HEADER_BYTES);
    if (!this.header.subarray(0, SIGNATURE.length).equals(SIGNATURE))
      throw new UnusableIndex('it is of another version');
    if (sha1(this.header.subarray(0, CHECKSUM_OFFSET)) !== this.header.toString('hex', CHECKSUM_OFFSET)) {
      throw new UnusableIndex('its header is damaged');
    }
    if (size !== this.endOf(BUCKETS - 1)) throw new UnusableIndex('its size is wrong');
    this.tree = this.header.toString('hex', SIGNATURE.length, TABLE_OFFSET);
  }

  /** Visits the records of these hashes, or all records. */
  forEach(hashes: ReadonlySet<number> | 'all', visit: (hash: number, idPrefix: number) => void): void {
    const buckets = hashes === 'all' ? Array(BUCKETS).keys() : new Set([...hashes].map(bucketOf));
    for (const bucket of buckets) {
      if (this.endOf(bucket) === this.endOf(bucket - 1)) continue;
      forEachRecord(this.readBucket(bucket), (hash, idPrefix) => {
        if (hashes === 'all' || hashes.has(hash)) visit(hash, idPrefix);
      });
    }
  }

  private endOf(bucket: number): number {
    return HEADER_BYTES + (bucket < 0 ? 0 : this.header.readUInt32BE(rowOf(bucket)) * RECORD_BYTES);
  }

  private readBucket(bucket: number): Int32Array {
    const start = this.endOf(bucket - 1);
    const bytes = this.read(start, this.endOf(bucket) - start);
    if (bucketChecksum(bytes) !== this.header.toString('hex', rowOf(bucket) + 4, rowOf(bucket + 1))) {
      throw new UnusableIndex('its records are damaged');
    }
    return new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);
  }

  private read(position: number, length: number): Buffer {
    const isInFile = length >= 0 && position + length <= this.size;
    const [, bytes] = attempt(() => (isInFile ? this.readAt(position, length) : undefined));
    if (bytes?.length !== length) throw new UnusableIndex('it is cut short, or cannot be read');
    return bytes;
  }
}

export const indexInMemory = (file: Buffer): IndexFile =>
  new IndexFile(file.length, (position, length) => file.subarray(position, position + length));

const ABANDONED_AFTER_MS = 60 * 60 * 1000;

const indexPath = (location: Location): string => join(stateDirectory(location), 'index');

/** Returns undefined if there is no usable index, for whatever reason. The caller has to close it. */
export function openIndex(location: Location): IndexFile | undefined {
  let close = (): void => {};
  try {
    const descriptor = openSync(indexPath(location), constants.O_RDONLY | constants.O_NONBLOCK);
    close = () => closeSync(descriptor);
    return new IndexFile(fstatSync(descriptor).size, partial(readAt, descriptor), close);
  } catch {
    close();
    return undefined;
  }
}

function removeAbandonedWrites(directory: string): void {
  for (const name of readdirSync(directory).filter((each) => each.endsWith('.tmp'))) {
    const age = Date.now() - (statIfPresent(join(directory, name))?.mtimeMs ?? 0);
    if (age > ABANDONED_AFTER_MS) rmSync(join(directory, name), { force: true });
  }
}

/** The tree that the saved index describes, provided that all of it is intact. */
export function indexedTree(location: Location): string | undefined {
  const index = openIndex(location);
  const [damage] = attempt(() => index?.forEach('all', () => {}));
  index?.close();
  return damage ? undefined : index?.tree;
}

/** The index file gets the owner of `objects/`, and no permission that `objects/` or `config` lacks. */
export function saveIndex(location: Location, file: Buffer): void {
  const objects = statSync(join(location.commonDir, 'objects'));
  const searchableAsReadable = (objects.mode & 0o111) << 2;
  const mode = objects.mode & searchableAsReadable & statSync(join(location.commonDir, 'config')).mode;
  removeAbandonedWrites(ensureStateDirectory(location));
  writeAtomically(indexPath(location), file, mode | 0o600, objects);
}
