// Which entries of a notes tree JGit sees.
import { isDirectory, isRepeated, parseTree, storedName, type TreeEntry } from '../git/tree.js';
import { idPrefixOf, type NoteEntry, VISIBLE, type Visibility } from './note.js';

export const ID_LENGTH = 40;

export type EntryKind = 'note' | 'fan-out' | 'other';

const SEVERITY = { visible: 0, blocking: 1, blocked: 2, repeated: 3, unsorted: 4, misplaced: 5 } as const;

const worseVisibility = (left: Visibility, right: Visibility): Visibility =>
  SEVERITY[right.kind] > SEVERITY[left.kind] ? right : left;

/** `prefixLength` is the number of hex digits of the note ID that are in the names of the parent directories. */
export function entryKind(entry: TreeEntry, prefixLength: number): EntryKind {
  const name = storedName(entry);
  const completesId = prefixLength + name.length === ID_LENGTH;
  if (!completesId && !(name.length === 2 && isDirectory(entry))) return 'other';
  if (!/^[0-9a-fA-F]+$/.test(name)) return 'other';
  return completesId ? 'note' : 'fan-out';
}

/** JGit reads either the notes or the fan-out subdirectories of a directory, whichever kind comes first. */
export const directoryKind = (kinds: EntryKind[]): EntryKind => kinds.find((kind) => kind !== 'other') ?? 'note';

function binarySearch(names: string[], wanted: string): number {
  let low = 0;
  let high = names.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    const name = names[middle] as string;
    if (name === wanted) return middle;
    if (wanted < name) high = middle;
    else low = middle + 1;
  }
  return -1;
}

/** `peers` are the entries of the kind that JGit reads here. Only upper-case or repeated names can hide one of them. */
function visibilitiesAmongPeers(path: string, peers: TreeEntry[], kind: EntryKind): Visibility[] | undefined {
  const names = peers.map((entry) => storedName(entry).toLowerCase());
  if (names.every((name, index) => index === 0 || (names[index - 1] as string) < name)) return undefined;
  return names.map((name, index): Visibility => {
    const peer = peers[index] as TreeEntry;
    if (isRepeated(peer)) return { kind: 'repeated', by: path + peer.name };
    if (kind === 'note') return binarySearch(names, name) === index ? VISIBLE : { kind: 'unsorted' };
    const isReplaced = names.lastIndexOf(name) !== index;
    return isReplaced
      ? { kind: 'misplaced', why: 'its directory is replaced by another whose name differs only in case' }
      : VISIBLE;
  });
}

/** The visibility of each entry within one directory, or undefined if JGit sees them all. */
function visibilitiesIn(path: string, entries: TreeEntry[], kinds: EntryKind[]): Visibility[] | undefined {
  const readKind = directoryKind(kinds);
  const peers = entries.filter((_, index) => kinds[index] === readKind);
  const amongPeers = visibilitiesAmongPeers(path, peers, readKind);
  const ignoredCount = kinds.filter((kind) => kind !== readKind && kind !== 'other').length;
  if (!amongPeers && ignoredCount === 0) return undefined;

  // The kind with fewer entries is the one to blame. A subdirectory, which may hold many notes, wins a tie.
  const arePeersBlocking = ignoredCount > peers.length || (ignoredCount === peers.length && readKind === 'note');
  const why =
    readKind === 'fan-out'
      ? 'the file is in a directory that has subdirectories, and Gerrit ignores files there'
      : 'its directory is among note files, and Gerrit ignores subdirectories there';
  const unread: Visibility = arePeersBlocking
    ? { kind: 'blocked', by: path + peers[0]?.name }
    : { kind: 'misplaced', why };
  const read: Visibility = arePeersBlocking ? { kind: 'blocking' } : VISIBLE;
  let peer = 0;
  return kinds.map((kind) => {
    if (kind === 'other') return VISIBLE;
    return kind === readKind ? worseVisibility(read, amongPeers?.[peer++] ?? VISIBLE) : unread;
  });
}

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
  const path = `${parent.path}${name}/`;
  const prefix = canHoldNotes ? parent.prefix + name.slice(0, 2).toLowerCase() : parent.prefix;
  return { kind: 'directory', path, oid, depth: parent.depth + 1, prefix, canHoldNotes, visibility };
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
