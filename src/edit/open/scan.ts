import { flatMap } from '../../base/collections.js';
import { watchMemory } from '../../base/limits.js';
import type { Findings } from '../../check/findings.js';
import { auditNotes, NotesCheck } from '../../check/notes-check.js';
import type { FinalMode } from '../../gerrit/key.js';
import { type LoginSettings, lowerCasesAny } from '../../gerrit/login/settings.js';
import { isReadable, type Note, type ReadableNote } from '../../gerrit/note.js';
import { hasValidId, needsRepair } from '../../gerrit/placement.js';
import { linksOf } from '../../gerrit/site-state.js';
import { type Fault, RULES } from '../../rules/table.js';
import type { OpenSite } from './open.js';

/** If the tree has more faults than this, they are not kept. A second scan then finds those left after the edit. */
const MAX_FAULTS_KEPT = 20_000;

/** What `fix`, `migrate` and a plan need to know of the whole tree. Without a scan, no field is set. */
export interface Scanned {
  /** The notes that have a fault or may have one, and all that are related to them. */
  nearFaults?: Note[];
  /** The notes that a migration moves. */
  notesToMigrate?: ReadableNote[];
  /** How many notes are hidden from JGit by another entry of the tree. */
  hiddenNoteCount?: number;
  /** All the faults of the tree, if they are few. */
  oldFaults?: Fault[];
  accountFaults?: Fault[];
}

/** A migration only changes logins if they convert the name to lower case, and the site becomes case-sensitive. */
export const migrationChangesLogins = (target: FinalMode | undefined, logins: LoginSettings): boolean =>
  target === 'case-sensitive' && lowerCasesAny(logins);

/** For a plan, this also checks the accounts, and keeps the notes of the errors that `fix` does not repair. */
export async function scanTree(opened: OpenSite, findings: Findings, isForPlan = false): Promise<Scanned> {
  const { site, notes: state, migratesTo: target } = opened;
  if (!state) return {};
  const check = new NotesCheck(findings, state.index, state.reader, opened.mode.forActions);
  const faults: Fault[] = [];
  const accountFaults: Fault[] = [];
  const faulty = new Set<Note>();
  const toMigrate: ReadableNote[] = [];
  let hiddenNoteCount = 0;
  const needsMigration = (note: Note): note is ReadableNote =>
    target !== undefined && isReadable(note) && note.content.ids !== undefined && !hasValidId(note, target);
  // A file that hides other notes has no fault of its own.
  const hidesOthers = ({ entry }: Note): boolean => entry.visibility.kind === 'blocking';
  function report(fault: Fault): void {
    const isWanted = isForPlan && (site.severityOf(fault) === 'error' || fault.fix.newKey !== undefined);
    if (RULES[fault.rule].account) accountFaults.push(fault);
    if (faults.length <= MAX_FAULTS_KEPT) faults.push(fault);
    for (const note of fault.group ? [] : fault.notes)
      if (isWanted || !isReadable(note) || needsRepair(note, check.context.mode)) faulty.add(note);
  }
  function visit(note: Note): void {
    watchMemory();
    if (note.entry.visibility.kind === 'blocked') hiddenNoteCount++;
    if (hidesOthers(note)) faulty.add(note);
    if (needsMigration(note)) toMigrate.push(note);
  }
  const alsoVisits = (note: Note): boolean => needsMigration(note) || hidesOthers(note);
  const inGroups = await auditNotes(check, { report, skipsAccounts: !isForPlan, state, visit, alsoVisits });
  const loseLogins = migrationChangesLogins(target, check.context.logins) ? toMigrate : [];
  const start = [...faulty, ...inGroups, ...loseLogins];
  const links = flatMap(start, linksOf);
  await state.loadAround(links);
  const oldFaults = faults.length <= MAX_FAULTS_KEPT ? faults : undefined;
  return { nearFaults: state.related(links), notesToMigrate: toMigrate, hiddenNoteCount, oldFaults, accountFaults };
}
