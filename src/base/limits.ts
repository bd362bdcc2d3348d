import { getHeapSpaceStatistics, getHeapStatistics, setFlagsFromString } from 'node:v8';
import { CannotRun, formatNumber } from './messages.js';

const KIB = 1024;
const MIB = 1024 * KIB;

/** These limits are idguard's own, not Gerrit's. They bound the time and memory that one push can use. */
export const LIMITS = {
  noteBytes: 512 * KIB,
  /** Real notes have about 150 bytes. Notes above this size count towards `largeNotesBytes`. */
  ordinaryNoteBytes: KIB,
  largeNotesBytes: 128 * MIB,
  /** For the SSH keys, the tokens or the watched projects of one account. */
  settingsFileBytes: 16 * MIB,
  serviceUserDbBytes: 16 * MIB,
  groupFileBytes: 64 * MIB,
  commitBytes: 8 * MIB,
  treeBytes: 64 * MIB,
  treeDepth: 32,
  repeatedEntries: 100_000,
  changedEntries: 4_000_000,
  commitsInPush: 20_000,
  people: 2_000_000,
  /** For an export or a plan. Node allows a string of 512 MiB. */
  textFileBytes: 500 * MIB,

  jsonDepth: 64,
  jsonFields: 10_000,
  baselineBytes: 256 * MIB,
  findingsListed: 100_000,
  findingsInHook: 20,
  problemsInGitHook: 5,
  /** Gerrit shows a rejection twice. */
  problemsInGerritHook: 3,
} as const;

export function formatBytes(bytes: number): string {
  if (bytes % (1024 * MIB) === 0) return `${bytes / (1024 * MIB)} GiB`;
  if (bytes % MIB === 0) return `${bytes / MIB} MiB`;
  return bytes % KIB === 0 ? `${bytes / KIB} KiB` : `${bytes} bytes`;
}

// V8 aborts the process when its heap is full, and that cannot be caught. So large jobs check the heap as they go.

/** The heap limit includes the young generation, which cannot hold long-lived objects. */
const YOUNG_GENERATION_BYTES = 48 * MIB;
/** One collection of the young generation can move this much into the old one. */
const PROMOTED_AT_ONCE_BYTES = 16 * MIB;
/** The share of the heap that may be in use. The rest is for the work between two checks, and for garbage. */
const USABLE_SHARE = 0.8;
const ITEMS_BETWEEN_CHECKS = 2000;
const SMALLEST_SUGGESTED_MIB = 4096;

/** Throws unless the heap has room for `bytes` more, and returns the bytes in use. Only call this before any write. */
export function requireMemory(bytes: number): number {
  const limit = getHeapStatistics().heap_size_limit - YOUNG_GENERATION_BYTES;
  const used = getHeapSpaceStatistics()
    .filter(({ space_name }) => space_name !== 'new_space')
    .reduce((sum, { space_used_size }) => sum + space_used_size, 0);
  if (used + bytes <= USABLE_SHARE * limit - PROMOTED_AT_ONCE_BYTES) return used;
  const suggested = Math.max(SMALLEST_SUGGESTED_MIB, Math.ceil((2 * Math.max(limit, used + bytes)) / MIB));
  throw new CannotRun(
    `this command needs more memory than the ${formatNumber(Math.round(limit / MIB))} MB that Node may use. Nothing was changed. Run it again with NODE_OPTIONS=--max-old-space-size=${suggested} before the command, on a machine that has enough memory`,
  );
}

const LARGE_HEAP_BYTES = 650 * MIB;

/** By default, the heap grows to more than twice the memory that is in use. Less growth means more collections. */
export const limitHeapGrowth = (usedBytes: number): void =>
  setFlagsFromString(`--heap-growing-percent=${usedBytes > LARGE_HEAP_BYTES ? 10 : 30}`);

let itemsSeen = 0;

/** Call this for each item of a loop whose memory use grows. At intervals, it checks the heap and limits its growth. */
export function watchMemory(): void {
  if (++itemsSeen % ITEMS_BETWEEN_CHECKS === 0) limitHeapGrowth(requireMemory(0));
}
