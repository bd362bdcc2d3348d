import { isDirectory, parseTree, storedName, type TreeEntry } from '../git/tree.js';
import type { NoteEntry, Visibility } from './note.js';
import { entryKind, VISIBLE, visibilitiesIn, worseVisibility } from './notes-layout.js';

export interface Directory {
  kind: 'directory';
  /** Ends in a slash, except at the root. */
  path: string;
  oid: string;
  depth: number;
  /** The start of the note IDs in this directory: the names of the fan-out directories in its path, joined. */
  prefix: string;
  /** False for a directory that is not part of the fan-out, and for all directories below it. */
  canHoldNotes: boolean;
  visibility: Visibility;
}

export type Child = NoteEntry | Directory;

const ID_PREFIX_DIGITS = 8;

/** Returns the first 32 bits of a note ID or prefix, which is given in lower-case hex as `start` + `rest`. */
export function idPrefixOf(start: string, rest = ''): number {
  let idPrefix = 0;
  for (let index = 0; index < ID_PREFIX_DIGITS; index++) {
    const digit = index < start.length ? start.charCodeAt(index) : rest.charCodeAt(index - start.length) || 0;
    idPrefix = (idPrefix << 4) | ((digit & 0x0f) + (digit >= 0x61 ? 9 : 0));
  }
  return idPrefix;
}

export const idPrefixText = (idPrefix: number): string => (idPrefix >>> 0).toString(16).padStart(ID_PREFIX_DIGITS, '0');

export function rootDirectory(oid: string): Directory {
  return { kind: 'directory', path: '', oid, depth: 0, prefix: '', canHoldNotes: true, visibility: VISIBLE };
}

export function subdirectory(
  parent: Directory,
  { name, oid }: Pick<TreeEntry, 'name' | 'oid'>,
  canHoldNotes: boolean,
  visibility: Visibility,
): Directory {
  const prefix = canHoldNotes ? parent.prefix + name.slice(0, 2).toLowerCase() : parent.prefix;
  return {
    kind: 'directory',
    path: `${parent.path}${name}/`,
    oid,
    depth: parent.depth + 1,
    prefix,
    canHoldNotes,
    visibility,
  };
}

export function listDirectory(directory: Directory, content: Buffer): Child[] {
  const { path, prefix } = directory;
  const entries = parseTree(directory.oid, content);
  const kinds = entries.map((entry) => (directory.canHoldNotes ? entryKind(entry, prefix.length) : 'other'));
  const visibilities = visibilitiesIn(path, entries, kinds);
  return entries.map((entry, index): Child => {
    const kind = kinds[index];
    const visibility = visibilities
      ? worseVisibility(directory.visibility, visibilities[index] ?? VISIBLE)
      : directory.visibility;
    if (kind !== 'note' && isDirectory(entry)) return subdirectory(directory, entry, kind === 'fan-out', visibility);
    const id = kind === 'note' ? prefix + storedName(entry).toLowerCase() : undefined;
    const idPrefix = idPrefixOf(id ?? prefix);
    return { kind: 'file', path: path + entry.name, mode: entry.mode, oid: entry.oid, id, visibility, idPrefix };
  });
}
