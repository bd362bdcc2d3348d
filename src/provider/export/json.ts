// Reads a provider's own user list in JSON: an array of objects, or an object with one such array.

import { isPlainObject } from 'es-toolkit';
import { flatMap } from '../../base/collections.js';
import { formatBytes, LIMITS } from '../../base/limits.js';
import { CannotRun, formatNumber, LimitExceeded } from '../../base/messages.js';
import { productOf } from './products.js';
import { type Export, LineError, normalizeColumnName } from './record.js';

// Finds the lists of objects in a JSON document, without parsing it as a whole. JSON.parse would need the text as one
// string, of which Node allows 512 MiB, and would hold all its objects at once. Each part is parsed later, by itself.

const QUOTE = 0x22;
const COMMA = 0x2c;
const BACKSLASH = 0x5c;
const SPACE = 0x20;
const OPEN_BRACKET = 0x5b;
const CLOSE_BRACKET = 0x5d;
const OPEN_BRACE = 0x7b;
const CLOSE_BRACE = 0x7d;

/** The positions of a list's brackets, and of the commas between its items. */
type ListBounds = number[];

interface JsonOutline {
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

function outlineOf(bytes: Buffer): JsonOutline {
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

function* itemsOf(bytes: Buffer, list: ListBounds): Generator<unknown> {
  for (let number = 1; number < list.length; number++) {
    const start = (list[number - 1] as number) + 1;
    const text = bytes.toString('utf8', start, list[number]);
    yield parsePart(text, () => `record ${number}, near line ${lineAt(bytes, start)},`);
  }
}

type JsonObject = Record<string, unknown>;

/** `users` is used by Keycloak, Google and Cognito, `value` by Microsoft Graph, and `resources` by SCIM. */
const LIST_NAMES = ['users', 'value', 'resources'];
const NEXT_PAGE_FIELDS = [
  '@odata.nextLink',
  'nextPageToken',
  'nextCursor',
  'PaginationToken',
  'NextToken',
  'has_more',
  'next',
];
/** Some providers put those fields into an object of one of these names. */
const PAGING_OBJECTS = ['pagination', 'meta', 'links'];
const TOTAL_FIELDS = ['totalResults', '@odata.count', 'total', 'count'];
const ERROR_FIELDS = ['error', 'errorCode', 'errorMessage', 'errors', 'message', 'detail'];
/** Fields with these names are skipped with all that they contain, so that `--column` cannot read a secret. */
const SECRET_FIELD = /credentials|passw|secret/i;

const isList = (value: unknown): value is unknown[] => Array.isArray(value) && isPlainObject(value[0] ?? {});

function listIn({ envelope, lists }: JsonOutline): ListBounds {
  const fields = Object.entries(isPlainObject(envelope) ? envelope : { users: envelope });
  const named = fields.filter(([name, value]) => LIST_NAMES.includes(name.toLowerCase()) && isList(value));
  const unnamed = fields.filter(([name, value]) => !ERROR_FIELDS.includes(name) && isList(value) && value.length > 0);
  const [chosen, ...others] = named.length > 0 ? named : unnamed;
  if (!chosen && fields.some(([name]) => ERROR_FIELDS.includes(name)))
    throw new CannotRun(
      "the JSON is the provider's error message, and not its list of users. Check the address and the token, and export again",
    );
  if (!chosen || others.length > 0)
    throw new CannotRun(
      'the JSON is not a list of users. It must be an array of objects, or an object with one such array',
    );
  const [marker] = chosen[1] as { list: number }[];
  const list = marker && lists[marker.list];
  if (!list) throw new CannotRun('the file lists no people');
  return list;
}

/** Finds the signs of a missing page in the fields beside the list. */
function whyIncomplete(envelope: unknown, amount: number): string | undefined {
  if (!isPlainObject(envelope)) return undefined;
  if ([envelope.error, envelope.errors].flat().some(Boolean))
    return 'it reports an error beside its list of users. Export again';
  const paging: JsonObject = Object.assign(
    {},
    envelope,
    ...PAGING_OBJECTS.map((name) => envelope[name]).filter(isPlainObject),
  );
  const advice = 'Fetch all pages, and join their lists into one array';
  const next = NEXT_PAGE_FIELDS.find((name) => paging[name]);
  if (next) return `its field ${next} points to a next page. ${advice}`;
  const total = TOTAL_FIELDS.find((name) => Number(paging[name]) > amount);
  return total && `it has ${formatNumber(amount)} records, and its field ${total} says that there are more. ${advice}`;
}

/** Collects the paths of the records' fields, at any depth. Array indexes are not part of a path. */
class Fields {
  private readonly children = new Map<string, Fields>();
  private isListed = false;

  constructor(
    private readonly paths: Map<string, string[][]>,
    private readonly steps: string[] = [],
    private readonly counter = { fields: 0 },
  ) {}

  add(value: unknown): void {
    if (Array.isArray(value)) for (const item of value) this.add(item);
    else if (typeof value === 'object' && value !== null)
      for (const [name, inner] of Object.entries(value)) this.child(name)?.add(inner);
    else if (!this.isListed) {
      this.isListed = true;
      // Several fields can have one plain name, such as user_name and username.
      const name = normalizeColumnName(this.steps.join('.'));
      this.paths.set(name, [...(this.paths.get(name) ?? []), this.steps]);
    }
  }

  private child(name: string): Fields | undefined {
    const known = this.children.get(name);
    if (known || SECRET_FIELD.test(name)) return known;
    if (++this.counter.fields > LIMITS.jsonFields)
      throw new LimitExceeded(`the records have more than ${formatNumber(LIMITS.jsonFields)} different fields`);
    const child = new Fields(this.paths, [...this.steps, name], this.counter);
    this.children.set(name, child);
    return child;
  }
}

/** SCIM and Google mark the main one of several email addresses. */
const primaryFirst = (items: unknown[]): unknown[] =>
  items.length < 2 ? items : items.toSorted((left, right) => Number(isPrimary(right)) - Number(isPrimary(left)));

const isPrimary = (item: unknown): boolean => isPlainObject(item) && item.primary === true;

function valuesAt(value: unknown, steps: string[], depth: number, record: number): string[] {
  if (Array.isArray(value)) return flatMap(primaryFirst(value), (item) => valuesAt(item, steps, depth, record));
  const step = steps[depth];
  if (step !== undefined)
    return isPlainObject(value) && Object.hasOwn(value, step) ? valuesAt(value[step], steps, depth + 1, record) : [];
  if (typeof value === 'number' && !Number.isSafeInteger(value))
    throw new LineError(
      record,
      'a number is too long or has a fraction, so it cannot be read exactly. Export it as text',
    );
  const text = typeof value === 'object' ? '' : String(value).trim();
  return text === '' ? [] : [text];
}

export function openJson(bytes: Buffer): Export {
  const outline = outlineOf(bytes);
  const list = listIn(outline);
  const paths = new Map<string, string[][]>();
  const fields = new Fields(paths);
  for (const item of itemsOf(bytes, list)) {
    if (!isPlainObject(item)) throw new CannotRun('the list of users has an item that is not a JSON object');
    fields.add(item);
  }
  const attributes = new Map([...paths].map(([name, [steps = []]]) => [name, steps.join('.')]));
  const visit: Export['visit'] = (take) => {
    let number = 0;
    for (const item of itemsOf(bytes, list)) {
      const line = ++number;
      const valuesOf = (attribute: string): string[] =>
        flatMap(paths.get(attribute) ?? [], (steps) => valuesAt(item, steps, 0, line));
      take({ line, valuesOf });
    }
  };
  const file = { format: 'JSON', attributes, visit } as const;
  const { whyListIsCut, doubtAbout } = productOf(file);
  const amount = list.length - 1;
  return {
    ...file,
    whyIncomplete: whyIncomplete(outline.envelope, amount) ?? whyListIsCut?.(outline.envelope, amount),
    doubt: doubtAbout?.(attributes),
  };
}
