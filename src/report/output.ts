import picocolors from 'picocolors';
import { unicodeEscape } from '../base/text.js';

export type Colours = ReturnType<typeof picocolors.createColors>;

export const isTerminal = (stream: NodeJS.WriteStream): boolean => stream.isTTY === true && process.env.TERM !== 'dumb';

export const NO_COLOURS = picocolors.createColors(false);

export const coloursFor = (stream: NodeJS.WriteStream): Colours =>
  isTerminal(stream) && !process.env.NO_COLOR ? picocolors.createColors(true) : NO_COLOURS;

/** Writes the pieces one at a time, and waits for each write. Returns false if a write fails. */
export async function writeChunks(stream: NodeJS.WriteStream, pieces: Iterable<string>): Promise<boolean> {
  for (const piece of pieces) if (await new Promise((resolve) => stream.write(piece, resolve))) return false;
  return true;
}

const PIECE_LENGTH = 2 ** 16;

/** Joins lines into pieces of about `PIECE_LENGTH` characters, so that fewer writes are needed. */
export function* joinIntoChunks(lines: Iterable<string>): Generator<string> {
  let piece = '';
  for (const line of lines) {
    piece += `${line}\n`;
    if (piece.length < PIECE_LENGTH) continue;
    yield piece;
    piece = '';
  }
  if (piece !== '') yield piece;
}

export function writeLines(stream: NodeJS.WriteStream, lines: string[]): void {
  if (lines.length > 0) stream.write(`${lines.join('\n')}\n`);
}

/** Like JSON.stringify, but also escapes the control and formatting characters that a terminal would act on. */
export const safeJson = (value: unknown, indent?: number): string =>
  JSON.stringify(value, undefined, indent).replace(/[\x7f-\x9f\p{Cf}\p{Zl}\p{Zp}]/gu, unicodeEscape);
