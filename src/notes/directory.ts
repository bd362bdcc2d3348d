import { entryKind, type Standing, standingsIn, VISIBLE, worseStanding } from '../gerrit/notes-layout.js';
import { isDirectory, parseTree, type TreeEntry } from '../git/tree.js';

/** A file of a notes tree, or anything else that has the name of a note. */
export interface NoteEntry {
  kind: 'file';
  /** One character for each byte. */
  path: string;
  mode: number;
  oid: string;
  /** The note id that the path spells, if it spells one. */
  id: string | undefined;
  standing: Standing;
  /** Leads back to the entry in any tree: the first 32 bits of its id, or of its nearest fan-out directory. */
  locator: number;
}

export interface Directory {
  kind: 'directory';
  /** Ends in a slash, except at the root. */
  path: string;
  oid: string;
  depth: number;
  /** The hex digits spelled by the fan-out directories down to here. */
  prefix: string;
  /** False within a directory that is no part of the fan-out. */
  canHoldNotes: boolean;
  standing: Standing;
}

export type Child = NoteEntry | Directory;

const LOCATOR_DIGITS = 8;

/** The locator of an id or a prefix in lower-case hex, which may come in two parts. */
export function locatorOf(start: string, rest = ''): number {
  let locator = 0;
  for (let place = 0; place < LOCATOR_DIGITS; place++) {
    const digit = place < start.length ? start.charCodeAt(place) : rest.charCodeAt(place - start.length) || 0;
    locator = (locator << 4) | ((digit & 0x0f) + (digit >= 0x61 ? 9 : 0));
  }
  return locator;
}

export const locatorText = (locator: number): string => (locator >>> 0).toString(16).padStart(LOCATOR_DIGITS, '0');

export function rootDirectory(oid: string): Directory {
  return { kind: 'directory', path: '', oid, depth: 0, prefix: '', canHoldNotes: true, standing: VISIBLE };
}

export function subdirectory(
  parent: Directory,
  { name, oid }: Omit<TreeEntry, 'mode'>,
  canHoldNotes: boolean,
  standing: Standing,
): Directory {
  const prefix = canHoldNotes ? parent.prefix + name.toLowerCase() : parent.prefix;
  return {
    kind: 'directory',
    path: `${parent.path}${name}/`,
    oid,
    depth: parent.depth + 1,
    prefix,
    canHoldNotes,
    standing,
  };
}

export function listDirectory(directory: Directory, content: Buffer): Child[] {
  const { path, prefix } = directory;
  const entries = parseTree(directory.oid, content);
  const kinds = entries.map((entry) => (directory.canHoldNotes ? entryKind(entry, prefix.length) : 'other'));
  const standings = standingsIn(path, entries, kinds);
  return entries.map((entry, index): Child => {
    const kind = kinds[index];
    const standing = standings ? worseStanding(directory.standing, standings[index] ?? VISIBLE) : directory.standing;
    if (kind !== 'note' && isDirectory(entry)) return subdirectory(directory, entry, kind === 'fan-out', standing);
    const id = kind === 'note' ? prefix + entry.name.toLowerCase() : undefined;
    const locator = locatorOf(id ?? prefix);
    return { kind: 'file', path: path + entry.name, mode: entry.mode, oid: entry.oid, id, standing, locator };
  });
}
