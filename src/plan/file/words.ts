// Joins and splits the words of a plan's line. They are quoted as in a shell, so that any name stays one word on one
// line.

import { commandArguments, type Edit } from '../../advice/idguard.js';
import { shellWord } from '../../advice/shell.js';
import { CannotRun, escapeUnprintable, unicodeEscape } from '../../base/messages.js';
import { CONDITIONS, type Condition } from '../../edit/step.js';

const escaped = (text: string): string => escapeUnprintable(text).replaceAll('\ufffd', unicodeEscape);

function planWord(word: string): string {
  if (/^[\w@:.-]+$/.test(word)) return word;
  return escaped(word) === word ? shellWord(word) : `$'${escaped(word.replace(/[\\']/g, '\\$&'))}'`;
}

export const editText = (edit: Edit): string => commandArguments(edit).map(planWord).join(' ');

const TOKEN = /\$'((?:[^'\\]|\\.)*)'|'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)|([^\s'"\\;]+|;)|\s+/suy;

function textOf([, escaped, single, double, backslashed, plain]: RegExpExecArray): string | undefined {
  const decode = (_: string, code: string, other?: string): string =>
    other ?? String.fromCharCode(Number.parseInt(code, 16));
  return (
    escaped?.replace(/\\u([0-9a-f]{4})|\\(.)/gi, decode) ??
    single ??
    double?.replace(/\\(["\\])/g, '$1') ??
    backslashed ??
    plain
  );
}

/** Returns each edit's words. A semicolon ends an edit if it is not quoted, and a space or the line's end follows. */
export function splitLine(line: string): { edits: string[][]; comment: string } {
  // This is a fast path, because nearly every line of a long plan has only plain words.
  if (/^[\w@:.+-]+(?:;? [\w@:.+-]+)*$/.test(line))
    return { edits: line.split('; ').map((edit) => edit.split(' ')), comment: '' };
  const edits: string[][] = [[]];
  let word: string | undefined;
  let position = 0;
  const endWord = (): void => {
    if (word !== undefined) edits.at(-1)?.push(word);
    word = undefined;
  };
  while (position < line.length && (word !== undefined || line[position] !== '#')) {
    TOKEN.lastIndex = position;
    const token = TOKEN.exec(line);
    if (!token) throw new CannotRun('a quote is not closed, or the line ends in a backslash');
    position = TOKEN.lastIndex;
    const endsEdit = token[0] === ';' && (line[position] ?? ' ').trim() === '';
    const text = endsEdit ? undefined : textOf(token);
    if (text === undefined) endWord();
    else word = (word ?? '') + text;
    if (endsEdit) edits.push([]);
  }
  endWord();
  return { edits: edits.filter((words) => words.length > 0), comment: line.slice(position) };
}

// The conditions of a plan's line, such as "while 1000042 is inactive", are written in a comment after it, so that the
// line itself remains a valid command.

const CONDITION = new RegExp(`while (\\d{1,10}) (${CONDITIONS.join('|')})`, 'g');

export const conditionsText = (conditions: Condition[]): string =>
  conditions.map(({ account, holds }) => `while ${account} ${holds}`).join(', ');

export const conditionsIn = (comment: string): Condition[] =>
  [...comment.matchAll(CONDITION)].flatMap(([, account, text]) =>
    CONDITIONS.filter((holds) => holds === text).map((holds) => ({ account: Number(account), holds })),
  );

/**
 * Returns the accounts that a plan from release 0.2.0 describes as inactive. Such a plan has no conditions, so this
 * reads its comments about accounts, which may be wrapped.
 */
export function inactiveInOldPlan(lines: string[]): Set<number> {
  const text = lines.join('\n');
  if (!/^# .* of them still open/m.test(text)) return new Set();
  const accountLines = text.replace(/\n# {5}/g, ' ').matchAll(/^# {3}(\d{1,10}) .*\binactive(?:,|$)/gm);
  return new Set([...accountLines].map(([, account]) => Number(account)));
}
