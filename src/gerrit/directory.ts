import { isDirectory, parseTree, storedName, type TreeEntry } from '../git/tree.js';
import { idPrefixOf, type NoteEntry, VISIBLE, type Visibility } from './note.js';
import { entryKind, visibilitiesIn, worseVisibility } from './notes-layout.js';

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
