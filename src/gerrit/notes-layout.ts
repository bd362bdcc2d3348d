// Which entries of a notes tree JGit sees.
import { isDirectory, type TreeEntry } from '../git/tree.js';

export const ID_LENGTH = 40;
/** JGit's writer splits a directory rather than put more notes in it. */
export const MOST_NOTES_IN_DIRECTORY = 256;

export type EntryKind = 'note' | 'fan-out' | 'other';

export type Standing =
  | { kind: 'visible' }
  /** Seen, but it makes JGit pass over the bulk of its directory. */
  | { kind: 'blocking' }
  /** In its proper place, and hidden by the blocking entry at path `by`. */
  | { kind: 'eclipsed'; by: string }
  /** Upper-case names have upset the order of its directory: JGit lists it, but a search by id misses it. */
  | { kind: 'unsorted' }
  /** Out of place in its directory. `why` completes "Gerrit does not see it: ...". */
  | { kind: 'misplaced'; why: string };

export const VISIBLE: Standing = { kind: 'visible' };
const SEVERITY = { visible: 0, blocking: 1, eclipsed: 2, unsorted: 3, misplaced: 4 } as const;

export const worseStanding = (left: Standing, right: Standing): Standing =>
  SEVERITY[right.kind] > SEVERITY[left.kind] ? right : left;

export const isHidden = (standing: Standing): boolean => SEVERITY[standing.kind] >= SEVERITY.eclipsed;

/** `prefixLength` is the number of hex digits that the directories above have spent. */
export function entryKind(entry: TreeEntry, prefixLength: number): EntryKind {
  const completesId = prefixLength + entry.name.length === ID_LENGTH;
  if (!completesId && !(entry.name.length === 2 && isDirectory(entry))) return 'other';
  if (!/^[0-9a-fA-F]+$/.test(entry.name)) return 'other';
  return completesId ? 'note' : 'fan-out';
}

/** The first entry of either kind decides what a directory holds. */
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

/** Standings among the entries of the kind that JGit reads here, which go wrong only through upper-case names. */
function standingsAmongPeers(peers: TreeEntry[], kind: EntryKind): Standing[] | undefined {
  const names = peers.map((entry) => entry.name.toLowerCase());
  if (names.every((name, index) => index === 0 || (names[index - 1] as string) < name)) return undefined;
  return names.map((name, index): Standing => {
    if (kind === 'note') return binarySearch(names, name) === index ? VISIBLE : { kind: 'unsorted' };
    const isReplaced = names.lastIndexOf(name) !== index;
    return isReplaced
      ? { kind: 'misplaced', why: 'a directory of the same name in other letter case replaces its own' }
      : VISIBLE;
  });
}

/** The standing of each entry within one directory, or undefined if JGit sees them all. */
export function standingsIn(path: string, entries: TreeEntry[], kinds: EntryKind[]): Standing[] | undefined {
  const readKind = directoryKind(kinds);
  const peers = entries.filter((_, index) => kinds[index] === readKind);
  const amongPeers = standingsAmongPeers(peers, readKind);
  const passedOver = kinds.filter((kind) => kind !== readKind && kind !== 'other').length;
  if (!amongPeers && passedOver === 0) return undefined;

  // The minority is taken for the mistake. A subdirectory, which may hold many notes, wins a tie.
  const areBlocking = passedOver > peers.length || (passedOver === peers.length && readKind === 'note');
  const why =
    readKind === 'fan-out'
      ? 'it lies among subdirectories, where JGit reads no notes'
      : 'its directory lies among notes, where JGit reads no subdirectories';
  const unread: Standing = areBlocking ? { kind: 'eclipsed', by: path + peers[0]?.name } : { kind: 'misplaced', why };
  const read: Standing = areBlocking ? { kind: 'blocking' } : VISIBLE;
  let peer = 0;
  return kinds.map((kind) => {
    if (kind === 'other') return VISIBLE;
    return kind === readKind ? worseStanding(read, amongPeers?.[peer++] ?? VISIBLE) : unread;
  });
}
