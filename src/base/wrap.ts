import { Advice } from './advice.js';
import { capitalised, escapeUnprintable, sentence } from './text.js';

export const WIDTH = 80;

/** Breaks text at spaces, but never between a key and its account. A word is never broken, however long. */
export function wrap(text: string, first = '', indent = '  ', width = WIDTH): string[] {
  const escaped = escapeUnprintable(text);
  if (first.length + escaped.length <= width) return [first + escaped];
  const [firstWord = '', ...words] = escaped.split(/(?<!\(account) /);
  const lines = [first + firstWord];
  for (const word of words) {
    const { length } = lines.at(-1) as string;
    const fitsNowhere = indent.length + word.length > width && length < width / 4;
    if (length + 1 + word.length <= width || fitsNowhere) lines[lines.length - 1] += ` ${word}`;
    else lines.push(indent + word);
  }
  return lines;
}

/** Each command has a line of its own, however long it is. */
export function adviceLines({ text, commands }: Advice, first = '', indent = '  ', width = WIDTH): string[] {
  const prose = wrap(commands.length > 0 ? `${text}:` : text, first, indent, width);
  return [...prose, ...commands.map((command) => `${indent}  ${escapeUnprintable(command)}`)];
}

/** Like `adviceLines`, but as a sentence of its own. */
export function sentenceLines(advice: Advice | string, first = '', indent = '  ', width = WIDTH): string[] {
  const { text, commands } = typeof advice === 'string' ? { text: advice, commands: [] } : advice;
  if (commands.length === 0) return wrap(sentence(text), first, indent, width);
  return adviceLines(new Advice(capitalised(text), ...commands), first, indent, width);
}
