import { Advice, capitalised, escapeUnprintable, sentence } from './messages.js';

export const WIDTH = 80;

/** "(account 123)" counts as one word. */
function endOfWord(text: string, start: number): number {
  const space = text.indexOf(' ', start);
  if (space < 0) return text.length;
  return space - start >= 8 && text.endsWith('(account', space) ? endOfWord(text, space + 1) : space;
}

/** Wraps text at spaces. A word is never broken, however long it is. */
export function wrap(text: string, firstPrefix = '', indent = '  ', width = WIDTH): string[] {
  const escaped = escapeUnprintable(text);
  if (firstPrefix.length + escaped.length <= width) return [firstPrefix + escaped];
  const lines: string[] = [];
  for (let [start, prefix] = [0, firstPrefix]; start < escaped.length; prefix = indent) {
    let end = endOfWord(escaped, start);
    for (let next = endOfWord(escaped, end + 1); end < escaped.length; next = endOfWord(escaped, end + 1)) {
      const fitsNowhere = indent.length + next - end - 1 > width && prefix.length + end - start < width / 4;
      if (prefix.length + next - start > width && !fitsNowhere) break;
      end = next;
    }
    lines.push(prefix + escaped.slice(start, end));
    start = end + 1;
  }
  return lines.length > 0 ? lines : [firstPrefix];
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
