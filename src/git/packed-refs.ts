// With a ref for each account, packed-refs has many megabytes. It is searched in parts, and never held whole.

import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { ifPresent, readAt } from '../base/files.js';

const WINDOW_BYTES = 8192;
const CHUNK_BYTES = 65_536;
const PACKED_LINE = /\n[0-9a-f]{40} ([^\n]+)\n/;

function withFile<T>(path: string, work: (descriptor: number) => T): T | undefined {
  const descriptor = ifPresent(() => openSync(path, 'r'));
  if (descriptor === undefined) return undefined;
  try {
    return work(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Returns the part of a sorted file where the name would be, found by binary search. */
function windowAround(descriptor: number, name: string): string {
  const nameBytes = Buffer.from(name).toString('latin1');
  let low = 0;
  let high = fstatSync(descriptor).size;
  while (high - low > WINDOW_BYTES) {
    const middle = Math.floor((low + high) / 2);
    const nameThere = PACKED_LINE.exec(readAt(descriptor, middle, WINDOW_BYTES).toString('latin1'))?.[1];
    if (nameThere === undefined) break;
    if (nameThere <= nameBytes) low = middle;
    else high = middle;
  }
  return readAt(descriptor, low, high - low + WINDOW_BYTES).toString();
}

/** Yields the chunks of whole lines that contain the text. They share one buffer, so each overwrites the last. */
function* chunksWith(descriptor: number, text: string): Generator<Buffer> {
  const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
  for (let position = 0; ; ) {
    const bytes = buffer.subarray(0, readSync(descriptor, buffer, 0, CHUNK_BYTES, position));
    if (bytes.length === 0) return;
    const lines = bytes.subarray(0, bytes.lastIndexOf('\n') + 1 || bytes.length);
    position += lines.length;
    if (lines.includes(text)) yield lines;
  }
}

export function findPackedRef(path: string, name: string): string | undefined {
  const ending = ` ${name}\n`;
  const oidIn = (text = ''): string | undefined => {
    const end = text.indexOf(ending);
    return end >= 40 ? text.slice(end - 40, end) : undefined;
  };
  return withFile(
    path,
    // Not every program sorts the file, so if the binary search finds nothing, the whole file is searched.
    (descriptor) =>
      oidIn(windowAround(descriptor, name)) ?? oidIn(chunksWith(descriptor, ending).next().value?.toString()),
  );
}

export function forEachPackedRef(path: string, prefix: string, visit: (name: string, oid: string) => void): void {
  const opening = ` ${prefix}`;
  withFile(path, (descriptor) => {
    for (const lines of chunksWith(descriptor, opening)) {
      // A string is quicker to search, but a slice would keep the whole string in memory. So the results are copied
      // from the buffer.
      const text = lines.toString('latin1');
      for (let start = text.indexOf(opening); start >= 0; start = text.indexOf(opening, start + 1)) {
        visit(
          lines.toString('utf8', start + 1, text.indexOf('\n', start)),
          lines.toString('latin1', start - 40, start),
        );
      }
    }
  });
}
