import { fstatSync, writeFileSync } from 'node:fs';
import picocolors from 'picocolors';
import { CannotRun, messageOf, unicodeEscape } from '../base/messages.js';

export type Colours = ReturnType<typeof picocolors.createColors>;

export const isTerminal = (stream: NodeJS.WriteStream): boolean => stream.isTTY === true && process.env.TERM !== 'dumb';

export const NO_COLOURS = picocolors.createColors(false);

export const coloursFor = (stream: NodeJS.WriteStream): Colours =>
  isTerminal(stream) && !process.env.NO_COLOR ? picocolors.createColors(true) : NO_COLOURS;

/** Node does not notice if only part of a write to a file succeeds, as on a full disk. `writeFileSync` does. */
export function failOnShortWrites(stream: NodeJS.WriteStream & { fd: number }): void {
  if (!(stream.fd && fstatSync(stream.fd).isFile())) return;
  stream._write = (chunk, _encoding, done) => {
    try {
      writeFileSync(stream.fd, chunk);
    } catch (error) {
      return done(new CannotRun(`the output is incomplete: ${messageOf(error)}`));
    }
    done();
  };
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

/** Writes to standard output one piece at a time, and waits for each write. */
export async function streamLines(lines: Iterable<string>): Promise<void> {
  const { stdout } = process;
  for (const piece of joinIntoChunks(lines))
    await new Promise<void>((resolve, reject) => stdout.write(piece, (error) => (error ? reject(error) : resolve())));
}

export function writeLines(stream: NodeJS.WriteStream, lines: string[]): void {
  if (lines.length > 0) stream.write(`${lines.join('\n')}\n`);
}

/** Like JSON.stringify, but also escapes the control and formatting characters that a terminal would act on. */
export const safeJson = (value: unknown, indent?: number): string =>
  JSON.stringify(value, undefined, indent).replace(/[\x7f-\x9f\p{Cf}\p{Zl}\p{Zp}]/gu, unicodeEscape);
