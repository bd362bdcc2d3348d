// Which entries of a notes tree JGit sees.

import { isDirectory, isRepeated, storedName, type TreeEntry } from '../git/tree.js';
import { VISIBLE, type Visibility } from './note.js';

export const ID_LENGTH = 40;
/** JGit's writer splits a directory rather than put more notes in it. */
export const MOST_NOTES_IN_DIRECTORY = 256;

export type EntryKind = 'note' | 'fan-out' | 'other';

const SEVERITY = { visible: 0, blocking: 1, blocked: 2, repeated: 3, unsorted: 4, misplaced: 5 } as const;

export const worseVisibility = (left: Visibility, right: Visibility): Visibility =>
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
export function visibilitiesIn(path: string, entries: TreeEntry[], kinds: EntryKind[]): Visibility[] | undefined {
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
