// The words of a plan's line are quoted as in a shell, so that a name is always one word of one line.

import { shellWord } from '../base/advice.js';
import { CannotRun } from '../base/errors.js';
import { escapeUnprintable, unicodeEscape } from '../base/text.js';

function planWord(word: string): string {
  const escaped = (text: string): string => escapeUnprintable(text).replaceAll('\ufffd', unicodeEscape);
  return escaped(word) === word ? shellWord(word) : `$'${escaped(word.replace(/[\\']/g, '\\$&'))}'`;
}

export const planLine = (words: string[]): string => words.map(planWord).join(' ');

const PIECE = /\$'((?:[^'\\]|\\.)*)'|'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)|([^\s'"\\])|(\s+)/suy;

export function splitWords(line: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  for (
    let position = 0;
    position < line.length && (word !== undefined || line[position] !== '#');
    position = PIECE.lastIndex
  ) {
    PIECE.lastIndex = position;
    const [, escaped, single, double, ...plain] = PIECE.exec(line) ?? [];
    const text =
      escaped?.replace(
        /\\u([0-9a-f]{4})|\\(.)/gi,
        (_, code, other) => other ?? String.fromCharCode(Number.parseInt(code, 16)),
      ) ??
      single ??
      double?.replace(/\\(["\\])/g, '$1') ??
      plain[0] ??
      plain[1];
    if (plain.length === 0) throw new CannotRun('a quote is not closed, or the line ends in a backslash');
    if (text === undefined && word !== undefined) words.push(word);
    word = text === undefined ? undefined : (word ?? '') + text;
  }
  return word === undefined ? words : [...words, word];
}
