// Writes JSON piece by piece, because the result of a large edit can be hundreds of megabytes.

import { isPlainObject } from 'es-toolkit';
import { safeJson } from './output.js';

const INDENT = '  ';
const ITEMS_AT_ONCE = 200;

const isList = (value: unknown): value is Iterable<unknown> =>
  typeof value === 'object' && value !== null && Symbol.iterator in value;

function* chunksOf(list: Iterable<unknown>): Generator<unknown[]> {
  let chunk: unknown[] = [];
  for (const item of list) {
    if (chunk.push(item) < ITEMS_AT_ONCE) continue;
    yield chunk;
    chunk = [];
  }
  if (chunk.length > 0) yield chunk;
}

const indented = (text: string, indent: string): string => text.replaceAll('\n', `\n${indent}`);

function* listLines(list: Iterable<unknown>, indent: string, start: string, end: string): Generator<string> {
  let pending: string | undefined;
  for (const chunk of chunksOf(list)) {
    yield pending === undefined ? `${start}[` : `${pending},`;
    pending = indent + indented(safeJson(chunk, INDENT.length).slice('[\n'.length, -'\n]'.length), indent);
  }
  yield pending === undefined ? `${start}[]${end}` : `${pending}\n${indent}]${end}`;
}

/** Yields the text of `safeJson(value, 2)`, a few lines at a time. Any iterable in an object is written as an array. */
export function* jsonLines(value: unknown, indent = '', start = '', end = ''): Generator<string> {
  if (isList(value)) return yield* listLines(value, indent, start, end);
  const fields = isPlainObject(value) ? Object.entries(value).filter(([, field]) => field !== undefined) : [];
  if (fields.length === 0) return yield start + indented(safeJson(value, INDENT.length), indent) + end;
  yield `${start}{`;
  const inner = indent + INDENT;
  for (const [index, [name, field]] of fields.entries())
    yield* jsonLines(field, inner, `${inner}${safeJson(name)}: `, index < fields.length - 1 ? ',' : '');
  yield `${indent}}${end}`;
}
