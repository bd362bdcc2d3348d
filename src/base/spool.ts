import { mkdtempSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { readAt } from './files.js';

const CHUNK_BYTES = 2 ** 20;

function openScratchFile(): number {
  const dir = mkdtempSync(join(tmpdir(), 'idguard-'));
  const descriptor = openSync(join(dir, 'objects'), 'a+');
  rmSync(dir, { recursive: true });
  return descriptor;
}

/** Stores many byte strings without an object for each. `add` returns the number that `get` takes. */
export class Spool {
  private readonly chunks: (Buffer | { position: number; size: number })[] = [];
  /** Three numbers for each byte string: its chunk, its start and its end. */
  private readonly places: number[] = [];
  private open: Buffer = Buffer.alloc(0);
  private used = 0;

  private bytesInFile = 0;
  private file: number | undefined;

  /** Any further chunks go to a temporary file. */
  constructor(private readonly chunksInMemory: number) {}

  add(bytes: Buffer): number {
    if (this.used + bytes.length > this.open.length) this.startChunk(Math.max(bytes.length, CHUNK_BYTES));
    this.open.set(bytes, this.used);
    this.places.push(this.chunks.length, this.used, this.used + bytes.length);
    this.used += bytes.length;
    return this.places.length / 3 - 1;
  }

  get(number: number): Buffer {
    const { places } = this;
    return this.read(places[3 * number] as number, places[3 * number + 1] as number, places[3 * number + 2]);
  }

  /** Yields the byte strings in the order in which they were added. */
  *all(): Generator<Buffer> {
    const { places } = this;
    let loadedChunk = -1;
    let bytes = this.open;
    for (let place = 0; place < places.length; place += 3) {
      const chunk = places[place] as number;
      if (chunk !== loadedChunk) [loadedChunk, bytes] = [chunk, this.read(chunk, 0)];
      yield bytes.subarray(places[place + 1], places[place + 2]);
    }
  }

  private read(number: number, start: number, end?: number): Buffer {
    const chunk = this.chunks[number] ?? this.open;
    if (Buffer.isBuffer(chunk)) return chunk.subarray(start, end);
    return readAt(this.file as number, chunk.position + start, (end ?? chunk.size) - start);
  }

  private startChunk(size: number): void {
    const full = this.open.subarray(0, this.used);
    if (this.chunks.length < this.chunksInMemory) this.chunks.push(full);
    else {
      this.file ??= openScratchFile();
      writeFileSync(this.file, full);
      this.chunks.push({ position: this.bytesInFile, size: full.length });
      this.bytesInFile += full.length;
    }
    [this.open, this.used] = [Buffer.allocUnsafeSlow(size), 0];
  }
}

const ITEMS_IN_PAGE = 100;

/** A long list of plain values, which is kept outside the JavaScript heap. */
export class SpooledList<T> implements Iterable<T> {
  length = 0;
  private readonly pages = new Spool(8);
  private readonly latest: T[] = [];

  add(items: Iterable<T>): void {
    for (const item of items) {
      this.length++;
      if (this.latest.push(item) === ITEMS_IN_PAGE) this.pages.add(Buffer.from(JSON.stringify(this.latest.splice(0))));
    }
  }

  *[Symbol.iterator](): Generator<T> {
    for (const page of this.pages.all()) yield* JSON.parse(page.toString()) as T[];
    yield* this.latest;
  }
}
