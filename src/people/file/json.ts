// Reads a provider's own user list in JSON: an array of objects, or an object with one such array.

import { isPlainObject } from 'es-toolkit';
import { flatMap } from '../../base/collections.js';
import { CannotRun, LimitExceeded } from '../../base/errors.js';
import { LIMITS } from '../../base/limits.js';
import { formatNumber } from '../../base/text.js';
import { itemsOf, type JsonOutline, type ListBounds, outlineOf } from './json-lists.js';
import { productOf } from './products.js';
import { type Export, errorAtLine, normalizeColumnName } from './record.js';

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
    throw errorAtLine(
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
