import picocolors from 'picocolors';
import { unicodeEscape } from '../base/text.js';

export type Colours = ReturnType<typeof picocolors.createColors>;

export const isTerminal = (stream: NodeJS.WriteStream): boolean => stream.isTTY === true && process.env.TERM !== 'dumb';

export const NO_COLOURS = picocolors.createColors(false);

export const coloursFor = (stream: NodeJS.WriteStream): Colours =>
  isTerminal(stream) && !process.env.NO_COLOR ? picocolors.createColors(true) : NO_COLOURS;

/** Tells whether the text got out. */
export const writeWhole = (stream: NodeJS.WriteStream, text: string): Promise<boolean> =>
  new Promise((resolve) => stream.write(text, (error) => resolve(!error)));

export function writeLines(stream: NodeJS.WriteStream, lines: string[]): void {
  if (lines.length > 0) stream.write(`${lines.join('\n')}\n`);
}

/** JSON.stringify leaves some characters raw that a terminal would act on. */
export const safeJson = (value: unknown, indent?: number): string =>
  JSON.stringify(value, undefined, indent).replace(/[\x7f-\x9f\p{Cf}\p{Zl}\p{Zp}]/gu, unicodeEscape);
