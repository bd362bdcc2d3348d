import { uniq, zip } from 'es-toolkit';
import { compareText } from '../base/collections.js';
import { LIMITS } from '../base/limits.js';
import { CannotRun } from '../base/messages.js';
import { contentOf, type ObjectStore, readEach, TREES } from './objects.js';

export interface TreeEntry {
  mode: number;
  /**
   * The name has one character for each byte, so that any name can be represented. If several entries have the same
   * name, NULs are appended to all but the last.
   */
  name: string;
  oid: string;
}

export const EMPTY_TREE = '4b825dc642cb6eb9a060e54bf8d69288fbee4904';
export const FILE_MODE = 0o100644;
export const DIRECTORY_MODE = 0o40000;
const TYPE_MASK = 0o170000;
export const OID_BYTES = 20;
/** JGit reads a symbolic link as it reads a file. */
const BLOB_TYPES = [0o100000, 0o120000];
const OTHER_TYPES = new Map([
  [DIRECTORY_MODE, 'a directory'],
  [0o160000, 'a submodule'],
]);

export const isDirectory = ({ mode }: { mode: number }): boolean => (mode & TYPE_MASK) === DIRECTORY_MODE;

/** Describes an entry that has no readable content, such as "a submodule". Returns undefined for a file or link. */
export function describeNonFileType({ mode }: { mode: number }): string | undefined {
  const type = mode & TYPE_MASK;
  return BLOB_TYPES.includes(type) ? undefined : (OTHER_TYPES.get(type) ?? 'an entry of unknown type');
}

export const isRepeated = ({ name }: TreeEntry): boolean => name.endsWith('\0');
export const storedName = (entry: TreeEntry): string =>
  isRepeated(entry) ? entry.name.replaceAll('\0', '') : entry.name;

/** Gerrit can write a tree that has the same name twice. This appends NULs, so that each entry has its own path. */
function markRepeats(oid: string, entries: TreeEntry[]): void {
  const seen = new Map<string, number>();
  for (const entry of entries.toReversed()) {
    const later = seen.get(entry.name) ?? 0;
    if (later > LIMITS.treeDepth) throw new CannotRun(`tree ${oid} is corrupt: too many entries have the same name`);
    seen.set(entry.name, later + 1);
    entry.name += '\0'.repeat(later);
  }
}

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
  if (!isAscending) markRepeats(oid, entries);
  return entries;
}

export function formatTree(entries: TreeEntry[]): Buffer {
  const sorted = inTreeOrder(entries);
  const oids = Buffer.from(sorted.map(({ oid }) => oid).join(''), 'hex').toString('latin1');
  const rows = sorted.map(({ mode, name }, index) => {
    const modeText = mode === FILE_MODE ? '100644' : mode.toString(8);
    return `${modeText} ${name}\0${oids.slice(index * OID_BYTES, (index + 1) * OID_BYTES)}`;
  });
  return Buffer.from(rows.join(''), 'latin1');
}

/** An absent oid stands for the empty tree. */
export async function readTrees(store: ObjectStore, oids: (string | undefined)[]): Promise<TreeEntry[][]> {
  const stored = uniq(oids).filter((oid): oid is string => oid !== undefined && oid !== EMPTY_TREE);
  const parsed = await readEach(store, stored, TREES, (object, oid) => parseTree(oid, contentOf(object, oid, TREES)));
  const trees = new Map<string | undefined, TreeEntry[]>(zip(stored, parsed));
  return oids.map((oid) => trees.get(oid) ?? []);
}

export const readTree = async (store: ObjectStore, oid: string): Promise<TreeEntry[]> =>
  (await readTrees(store, [oid])).flat();
