// Reads a provider's own user list in JSON: an array of objects, or an object with one such array.

import { isPlainObject } from 'es-toolkit';
import { flatMap, groupBy } from '../../base/collections.js';
import { LIMITS, requireMemory } from '../../base/limits.js';
import { CannotRun, formatNumber, LimitExceeded, messageOf } from '../../base/messages.js';
import { productOf } from './products.js';
import { type Export, LineError, normalizeColumnName } from './record.js';

const MEMORY_PER_BYTE_OF_TEXT = 3;

export const isJson = (text: string): boolean => /^\s*(\{|\[\s*([{["\]\d]|$))/.test(text.slice(0, 4096));

function lineAt(text: string, position: number): number {
  let line = 1;
  for (let next = text.indexOf('\n'); next >= 0 && next < position; next = text.indexOf('\n', next + 1)) line++;
  return line;
}

/** Rewords the `message` of JSON.parse, because it may quote the text, which may contain a password. */
function describeSyntaxError(text: string, message: string): string {
  const position = Number(/ at position (\d+)( \(line \d+ column \d+\))?$/.exec(message)?.[1]);
  if (message.startsWith('Unexpected end') || position >= text.trimEnd().length)
    return 'the JSON is cut off: it ends before all its brackets are closed. Export the file again';
  if (message.startsWith('Unexpected non-whitespace character after JSON')) {
    const end = text.slice(0, position).trimEnd().length;
    const advice = text.trimStart().startsWith('[')
      ? 'Join the pages with "jq -s add"'
      : `If each part is one user, join them with "jq -s .". If each has a list such as users, use "jq -s 'map(.users) | add'"`;
    return `the JSON goes on after its end, on line ${lineAt(text, end)}. ${advice}`;
  }
  const where = Number.isNaN(position) ? 'the file' : `line ${lineAt(text, position)}`;
  return `${where} is not valid JSON. Export the file again, and do not edit it`;
}

function parse(text: string): unknown {
  requireMemory(MEMORY_PER_BYTE_OF_TEXT * text.length);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new CannotRun(describeSyntaxError(text, messageOf(error)));
  }
}

function requireDepthWithinLimit(value: unknown, depth = 1): void {
  if (typeof value !== 'object' || value === null) return;
  if (depth > LIMITS.jsonDepth) throw new LimitExceeded(`the JSON is nested more than ${LIMITS.jsonDepth} levels deep`);
  for (const inner of Object.values(value)) requireDepthWithinLimit(inner, depth + 1);
}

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

function listIn(envelope: unknown): unknown[] {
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
  const list = chosen[1] as unknown[];
  if (list.length === 0) throw new CannotRun('the file lists no people');
  if (list.length > LIMITS.people)
    throw new LimitExceeded(`the file has more than ${formatNumber(LIMITS.people)} records, which is the limit`);
  if (!list.every(isPlainObject)) throw new CannotRun('the list of users has an item that is not a JSON object');
  return list;
}

/** Finds the signs of a missing page in the fields beside the list. */
function whyIncomplete(envelope: unknown, amount: number): string | undefined {
  if (!isPlainObject(envelope)) return undefined;
  if ([envelope.error, envelope.errors].flat().some(Boolean))
    return 'it reports an error beside its list of users. Export again';
  const paging = Object.assign({}, envelope, ...PAGING_OBJECTS.map((name) => envelope[name]).filter(isPlainObject));
  const advice = 'Fetch all pages, and join their lists into one array';
  const next = NEXT_PAGE_FIELDS.find((name) => paging[name]);
  if (next) return `its field ${next} points to a next page. ${advice}`;
  const total = TOTAL_FIELDS.find((name) => Number(paging[name]) > amount);
  return total && `it has ${formatNumber(amount)} records, and its field ${total} says that there are more. ${advice}`;
}

interface Field {
  steps: string[];
  children: Map<string, Field>;
}

/** Collects the paths of the records' fields, at any depth. Array indexes are not part of a path. */
function pathsIn(records: unknown[]): Set<string[]> {
  const paths = new Set<string[]>();
  let fieldCount = 0;
  function childOf({ steps, children }: Field, name: string): Field | undefined {
    const known = children.get(name);
    if (known || SECRET_FIELD.test(name)) return known;
    if (++fieldCount > LIMITS.jsonFields)
      throw new LimitExceeded(`the records have more than ${formatNumber(LIMITS.jsonFields)} different fields`);
    return children.set(name, { steps: [...steps, name], children: new Map() }).get(name);
  }
  function add(field: Field | undefined, value: unknown): void {
    if (!field) return;
    if (typeof value !== 'object' || value === null) paths.add(field.steps);
    else if (Array.isArray(value)) for (const item of value) add(field, item);
    else for (const [name, inner] of Object.entries(value)) add(childOf(field, name), inner);
  }
  add({ steps: [], children: new Map() }, records);
  return paths;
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

export function openJson(text: string): Export {
  const envelope = parse(text);
  requireDepthWithinLimit(envelope);
  const list = listIn(envelope);
  // Several fields can have one plain name, such as user_name and username.
  const paths = groupBy(pathsIn(list), (steps) => normalizeColumnName(steps.join('.')));
  const attributes = new Map([...paths].map(([name, [steps]]) => [name, steps.join('.')]));
  const { whyListIsCut, doubtAbout } = productOf({ format: 'JSON', attributes });
  return {
    format: 'JSON',
    attributes,
    visit(take) {
      for (const [index, item] of list.entries()) {
        const line = index + 1;
        const valuesOf = (attribute: string): string[] =>
          flatMap(paths.get(attribute) ?? [], (steps) => valuesAt(item, steps, 0, line));
        take({ line, valuesOf });
      }
    },
    whyIncomplete: whyIncomplete(envelope, list.length) ?? whyListIsCut?.(envelope, list.length),
    doubt: doubtAbout?.(attributes),
  };
}
