// Finds the lists of objects in a JSON document, without parsing it as a whole. JSON.parse would need the text as one
// string, of which Node allows 512 MiB, and would hold all its objects at once. Each part is parsed later, by itself.

import { CannotRun, LimitExceeded } from '../../base/errors.js';
import { formatBytes, LIMITS } from '../../base/limits.js';
import { formatNumber } from '../../base/text.js';

const QUOTE = 0x22;
const COMMA = 0x2c;
const BACKSLASH = 0x5c;
const SPACE = 0x20;
const OPEN_BRACKET = 0x5b;
const CLOSE_BRACKET = 0x5d;
const OPEN_BRACE = 0x7b;
const CLOSE_BRACE = 0x7d;

/** The positions of a list's brackets, and of the commas between its items. */
export type ListBounds = number[];

export interface JsonOutline {
  /** The document, with `[{ list: NUMBER }]` in place of each list. */
  envelope: unknown;
  lists: ListBounds[];
}

export const isJson = (bytes: Buffer): boolean => /^\s*(\{|\[\s*([{["\]\d]|$))/.test(bytes.toString('latin1', 0, 4096));

function lineAt(bytes: Buffer, position: number): number {
  let line = 1;
  for (let next = bytes.indexOf(0x0a); next >= 0 && next < position; next = bytes.indexOf(0x0a, next + 1)) line++;
  return line;
}

/** Hides the error message of JSON.parse, because it quotes the text, which may contain a password. */
function parsePart(text: string, describePart: () => string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new CannotRun(`${describePart()} is not valid JSON. Export the file again, and do not edit it`);
  }
}

function nextByteAfter(bytes: Buffer, position: number): number | undefined {
  let next = position + 1;
  while ((bytes[next] ?? 0xff) <= SPACE) next++;
  return bytes[next];
}

function endOfString(bytes: Buffer, start: number): number {
  let position = start + 1;
  while (position < bytes.length && bytes[position] !== QUOTE) position += bytes[position] === BACKSLASH ? 2 : 1;
  return position;
}

function addBound(list: ListBounds, position: number): void {
  if (position - (list.at(-1) ?? position) > LIMITS.jsonRecordBytes)
    throw new LimitExceeded(
      `record ${list.length} is larger than ${formatBytes(LIMITS.jsonRecordBytes)}, which is the limit`,
    );
  if (list.push(position) > LIMITS.people + 1)
    throw new LimitExceeded(`the file has more than ${formatNumber(LIMITS.people)} records, which is the limit`);
}

/** A list is an array of objects that is the document itself, or a field of it. */
function findLists(bytes: Buffer): ListBounds[] {
  const lists: ListBounds[] = [];
  const listDepth = nextByteAfter(bytes, -1) === OPEN_BRACKET ? 1 : 2;
  let list: ListBounds | undefined;
  let depth = 0;
  for (let position = 0; position < bytes.length; position++) {
    const byte = bytes[position];
    if (byte === QUOTE) position = endOfString(bytes, position);
    else if (byte === COMMA && list && depth === listDepth) addBound(list, position);
    else if (byte === OPEN_BRACKET || byte === OPEN_BRACE) {
      if (++depth > LIMITS.jsonDepth)
        throw new LimitExceeded(`the JSON is nested more than ${LIMITS.jsonDepth} levels deep`);
      if (byte === OPEN_BRACKET && depth === listDepth && nextByteAfter(bytes, position) === OPEN_BRACE)
        list = [position];
    } else if (byte === CLOSE_BRACKET || byte === CLOSE_BRACE) {
      if (list && depth === listDepth) {
        addBound(list, position);
        if (lists.push(list) > LIMITS.jsonFields) throw new LimitExceeded('the JSON has too many lists');
        list = undefined;
      }
      if (--depth > 0) continue;
      if (nextByteAfter(bytes, position) === undefined) return lists;
      const advice =
        listDepth === 1
          ? 'Join the pages with "jq -s add"'
          : `If each part is one user, join them with "jq -s .". If each has a list such as users, use "jq -s 'map(.users) | add'"`;
      throw new CannotRun(`the JSON goes on after its end, on line ${lineAt(bytes, position)}. ${advice}`);
    }
  }
  throw new CannotRun('the JSON is cut off: it ends before all its brackets are closed. Export the file again');
}

export function outlineOf(bytes: Buffer): JsonOutline {
  const lists = findLists(bytes);
  const starts = [0, ...lists.map((list) => list.at(-1) as number)];
  const ends = [...lists.map((list) => (list[0] as number) + 1), bytes.length];
  const pieces = starts.map((start, index) => bytes.subarray(start, ends[index]));
  if (pieces.reduce((sum, { length }) => sum + length, 0) > LIMITS.jsonRecordBytes)
    throw new LimitExceeded(`the JSON has more than ${formatBytes(LIMITS.jsonRecordBytes)} outside its list of users`);
  const text = pieces
    .map((piece, index) => (index < lists.length ? `${piece}{"list":${index}}` : String(piece)))
    .join('');
  return { envelope: parsePart(text, () => 'the text around the list of users'), lists };
}

export function* itemsOf(bytes: Buffer, list: ListBounds): Generator<unknown> {
  for (let number = 1; number < list.length; number++) {
    const start = (list[number - 1] as number) + 1;
    const text = bytes.toString('utf8', start, list[number]);
    yield parsePart(text, () => `record ${number}, near line ${lineAt(bytes, start)},`);
  }
}
