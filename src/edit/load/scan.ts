import { uniq } from 'es-toolkit';
import { watchMemory } from '../../base/memory.js';
import { type AuditOptions, auditNotes } from '../../check/audit-notes.js';
import type { NotesCheck } from '../../check/notes-check.js';
import { FINAL_MODES, type FinalMode } from '../../gerrit/mode.js';
import { isReadable, type Note, type ReadableNote } from '../../gerrit/note.js';
import { hasValidId, needsRepair, noteIdInMode } from '../../gerrit/placement.js';
import type { Fault } from '../../rules/faults.js';
import type { Observer } from '../../site/observer.js';
import { type Intent, migrationChangesLogins } from '../needs.js';

/** If the tree has more faults than this, they are not kept. A second scan then finds those left after the edit. */
const MAX_FAULTS_KEPT = 20_000;

/** What `fix` and `migrate` need to know of the whole tree. */
export interface Scanned {
  /**
   * The notes that are unreadable or need a repair, the files that hide other notes, and the notes that logins may no
   * longer find after a migration.
   */
  needingAttention: Note[];
  /** The hashes of the groups that may contain a duplicate. */
  suspects: ReadonlySet<number>;
  /** The notes that a migration moves. `targetIds` has their new note IDs. */
  notesToMigrate: ReadableNote[];
  targetIds: string[];
  /** How many notes are hidden from JGit by another entry of the tree. */
  hiddenNoteCount: number;
  /** All the faults of the tree, if they are few. */
  faults: Fault[] | undefined;
  /** Keeps the ID prefixes that some note has. Without a scan, it keeps them all. */
  occupied(idPrefixes: number[]): number[];
}

const NOT_SCANNED: Scanned = {
  needingAttention: [],
  suspects: new Set(),
  notesToMigrate: [],
  targetIds: [],
  hiddenNoteCount: 0,
  faults: undefined,
  occupied: (idPrefixes) => idPrefixes,
};

/** A file that hides other notes has no fault of its own, so it has to be collected separately. */
const hidesOthers = ({ entry }: Note): boolean => entry.visibility.kind === 'blocking';

/** Scans the whole tree. `onFault` is called for every fault, even if there are too many to keep. */
export async function scanTree(
  check: NotesCheck,
  target: FinalMode | undefined,
  options: Pick<AuditOptions, 'skipsAccounts' | 'observer'>,
  onFault?: (fault: Fault) => void,
): Promise<Scanned> {
  const faults: Fault[] = [];
  const needingAttention = new Set<Note>();
  const notesToMigrate: ReadableNote[] = [];
  let hiddenNoteCount = 0;
  const needsMigration = (note: Note): note is ReadableNote =>
    target !== undefined && isReadable(note) && note.content.ids !== undefined && !hasValidId(note, target);

  const report = (fault: Fault): void => {
    onFault?.(fault);
    if (faults.length <= MAX_FAULTS_KEPT) faults.push(fault);
    for (const note of fault.group ? [] : fault.notes)
      if (!isReadable(note) || needsRepair(note, check.context.mode)) needingAttention.add(note);
  };
  const visit = (note: Note): void => {
    watchMemory();
    if (note.entry.visibility.kind === 'blocked') hiddenNoteCount++;
    if (hidesOthers(note)) needingAttention.add(note);
    if (needsMigration(note)) notesToMigrate.push(note);
  };
  const alsoVisits = (note: Note): boolean => needsMigration(note) || hidesOthers(note);
  const { scan, suspects } = await auditNotes(check, report, { ...options, visit, alsoVisits });
  return {
    needingAttention: uniq([
      ...needingAttention,
      ...(migrationChangesLogins(target, check.context.logins) ? notesToMigrate : []),
    ]),
    suspects,
    notesToMigrate,
    targetIds: target ? notesToMigrate.map(({ content }) => noteIdInMode(content, target)) : [],
    hiddenNoteCount,
    faults: faults.length <= MAX_FAULTS_KEPT ? faults : undefined,
    occupied: (idPrefixes) => scan.occupied(idPrefixes),
  };
}

/** Scans the tree if an action needs the whole tree, or if an observer is given. */
export async function scanIfNeeded(check: NotesCheck, actions: Intent[], observer?: Observer): Promise<Scanned> {
  if (!observer && !actions.some(({ needs }) => needs.wholeTree)) return NOT_SCANNED;
  const target = FINAL_MODES.find((mode) => actions.some(({ needs }) => needs.wholeTree === mode));
  return scanTree(check, target, { skipsAccounts: true, observer });
}
