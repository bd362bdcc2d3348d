import { CannotRun } from '../base/errors.js';
import type { GitObject, ObjectType } from './objects.js';

const NEWLINE = 0x0a;
const LONGEST_HEADER = 100;
const EMPTY = Buffer.alloc(0);

export interface BatchListener {
  /** The size limit for the next object. The content of a larger object is skipped. */
  maxBytes(): number;
  /** Called with undefined for a missing object. Returns false to stop the parser. */
  onObject(object: GitObject | undefined): boolean;
}

type ObjectHeader = Pick<GitObject, 'type' | 'size'>;

function parseHeader(buffer: Buffer, start: number, end: number): ObjectHeader | undefined {
  const match = /^[0-9a-f]{40}(?:(?::\S*)? missing| (blob|tree|commit|tag) (\d+))$/.exec(
    buffer.toString('latin1', start, end),
  );
  if (!match) throw new CannotRun('git cat-file printed something that is not an object header');
  return match[1] ? { type: match[1] as ObjectType, size: Number(match[2]) } : undefined;
}

/**
 * Splits the output of `git cat-file --batch` into objects. An object that is too large is reported without its
 * content, as soon as its header is read.
 */
export class BatchParser {
  private held: Buffer[] = [];
  private heldBytes = 0;
  private neededBytes = 0;
  private bytesToSkip = 0;

  constructor(private readonly listener: BatchListener) {}

  push(chunk: Buffer): void {
    const skipped = Math.min(this.bytesToSkip, chunk.length);
    this.bytesToSkip -= skipped;
    this.held.push(chunk.subarray(skipped));
    this.heldBytes += chunk.length - skipped;
    if (this.heldBytes < this.neededBytes) return;

    const buffer = this.held.length === 1 ? (this.held[0] ?? EMPTY) : Buffer.concat(this.held);
    const rest = buffer.subarray(this.consume(buffer));
    this.held = rest.length > 0 ? [rest] : [];
    this.heldBytes = rest.length;
  }

  /** Returns the position of the first byte that is still needed. */
  private consume(buffer: Buffer): number {
    this.neededBytes = 0;
    let start = 0;
    while (start < buffer.length) {
      let newline = start + 40;
      while (newline < buffer.length && buffer[newline] !== NEWLINE && newline - start < LONGEST_HEADER) newline++;
      if (newline >= buffer.length) return start;

      const header = parseHeader(buffer, start, newline);
      const end = newline + 1 + (header ? header.size + 1 : 0);
      const isWanted = header !== undefined && header.size <= this.listener.maxBytes();
      if (isWanted && end > buffer.length) {
        this.neededBytes = end - start;
        return start;
      }
      if (isWanted && buffer[end - 1] !== NEWLINE)
        throw new CannotRun('git cat-file printed an object of the wrong size');
      const content = isWanted ? buffer.subarray(newline + 1, end - 1) : undefined;
      if (!this.listener.onObject(header && { type: header.type, size: header.size, content })) return buffer.length;
      start = end;
    }
    this.bytesToSkip += start - buffer.length;
    return buffer.length;
  }
}
