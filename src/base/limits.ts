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
  jsonRecordBytes: 16 * MIB,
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
