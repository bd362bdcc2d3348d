import { Advice } from './advice.js';
import { capitalised, escapeUnprintable, sentence } from './text.js';

export const WIDTH = 80;

/** Wraps text at spaces, but never inside "(account 123)". A word is never broken, however long it is. */
export function wrap(text: string, firstPrefix = '', indent = '  ', width = WIDTH): string[] {
  const escaped = escapeUnprintable(text);
  if (firstPrefix.length + escaped.length <= width) return [firstPrefix + escaped];
  const [firstWord = '', ...words] = escaped.split(/(?<!\(account) /);
  const lines = [firstPrefix + firstWord];
  for (const word of words) {
    const { length } = lines.at(-1) as string;
    const fitsNowhere = indent.length + word.length > width && length < width / 4;
    if (length + 1 + word.length <= width || fitsNowhere) lines[lines.length - 1] += ` ${word}`;
    else lines.push(indent + word);
  }
  return lines;
}

/** Each command has a line of its own, however long it is. */
export function adviceLines({ text, commands }: Advice, firstPrefix = '', indent = '  ', width = WIDTH): string[] {
  const prose = wrap(commands.length > 0 ? `${text}:` : text, firstPrefix, indent, width);
  return [...prose, ...commands.map((command) => `${indent}  ${escapeUnprintable(command)}`)];
}

/** Like `adviceLines`, but as a sentence of its own. */
export function sentenceLines(advice: Advice | string, firstPrefix = '', indent = '  ', width = WIDTH): string[] {
  const { text, commands } = typeof advice === 'string' ? { text: advice, commands: [] } : advice;
  if (commands.length === 0) return wrap(sentence(text), firstPrefix, indent, width);
  return adviceLines(new Advice(capitalised(text), ...commands), firstPrefix, indent, width);
}
