import { compareText, distinct } from '../collections.js';
import { CannotRun } from '../errors.js';
import { LIMITS } from '../limits.js';
import { contentOf, type ObjectStore } from './objects.js';

export interface TreeEntry {
  mode: number;
  /** One character for each byte, so that any name survives. See `displayPath`. */
  name: string;
  oid: string;
}

export const EMPTY_TREE = '4b825dc642cb6eb9a060e54bf8d69288fbee4904';
export const FILE_MODE = 0o100644;
export const DIRECTORY_MODE = 0o40000;
const TYPE_MASK = 0o170000;
export const OID_BYTES = 20;
const OTHER_TYPES = new Map([
  [DIRECTORY_MODE, 'a directory'],
  [0o120000, 'a symbolic link'],
  [0o160000, 'a submodule'],
]);

export const isDirectory = ({ mode }: { mode: number }): boolean => (mode & TYPE_MASK) === DIRECTORY_MODE;

/** What an entry is, unless it is a regular file. */
export function irregularType({ mode }: { mode: number }): string | undefined {
  return (mode & TYPE_MASK) === 0o100000
    ? undefined
    : (OTHER_TYPES.get(mode & TYPE_MASK) ?? 'an entry of unknown type');
}

export const displayPath = (path: string): string => Buffer.from(path, 'latin1').toString('utf8');

/** Git orders entries by this text. */
const sortKey = (entry: TreeEntry): string => (isDirectory(entry) ? `${entry.name}/` : entry.name);

export const inTreeOrder = (entries: TreeEntry[]): TreeEntry[] =>
  entries.toSorted((left, right) => compareText(sortKey(left), sortKey(right)));

export function parseTree(oid: string, content: Buffer): TreeEntry[] {
  const corrupt = (what: string): CannotRun => new CannotRun(`tree ${oid} is corrupt: ${what}`);
  // Slicing two strings is far cheaper than two conversions for each entry.
  const text = content.toString('latin1');
  const hex = content.toString('hex');
  const entries: TreeEntry[] = [];
  let previousName = '';
  let isAscending = true;
  for (let position = 0; position < text.length; ) {
    const start = position;
    let mode = 0;
    for (let digit = text.charCodeAt(position); digit >= 0x30 && digit <= 0x37; digit = text.charCodeAt(++position)) {
      mode = mode * 8 + digit - 0x30;
    }
    if (position === start || position - start > 7 || text[position] !== ' ') throw corrupt('an entry has a bad mode');
    const end = text.indexOf('\0', position) + 1;
    if (end === 0 || end + OID_BYTES > text.length) throw corrupt('it ends in the middle of an entry');
    const name = text.slice(position + 1, end - 1);
    if (name === '' || name.includes('/')) throw corrupt('an entry has a bad name');
    isAscending &&= previousName < name;
    previousName = name;
    position = end + OID_BYTES;
    entries.push({ mode, name, oid: hex.slice(2 * end, 2 * position) });
  }
  if (!isAscending && new Set(entries.map(({ name }) => name)).size < entries.length) {
    throw corrupt('two entries have the same name');
  }
  return entries;
}

export function formatTree(entries: TreeEntry[]): Buffer {
  const sorted = inTreeOrder(entries);
  const oids = Buffer.from(sorted.map(({ oid }) => oid).join(''), 'hex').toString('latin1');
  const rows = sorted.map(({ mode, name }, place) => {
    const modeText = mode === FILE_MODE ? '100644' : mode.toString(8);
    return `${modeText} ${name}\0${oids.slice(place * OID_BYTES, (place + 1) * OID_BYTES)}`;
  });
  return Buffer.from(rows.join(''), 'latin1');
}

/** An absent oid stands for the empty tree. */
export async function readTrees(store: ObjectStore, oids: (string | undefined)[]): Promise<TreeEntry[][]> {
  const stored = distinct(oids).filter((oid): oid is string => oid !== undefined && oid !== EMPTY_TREE);
  const trees = new Map<string | undefined, TreeEntry[]>();
  await store.read(stored, LIMITS.treeBytes, (object, index) => {
    const oid = stored[index] as string;
    trees.set(oid, parseTree(oid, contentOf(object, oid, 'tree', LIMITS.treeBytes)));
  });
  return oids.map((oid) => trees.get(oid) ?? []);
}

export const readTree = async (store: ObjectStore, oid: string): Promise<TreeEntry[]> =>
  (await readTrees(store, [oid])).flat();
