// The entries of a plan that have no line of their own.

import type { Edit } from '../../advice/edit.js';
import { groupBy } from '../../base/collections.js';
import { displayPath } from '../../base/text.js';
import type { Findings } from '../../check/findings.js';
import { migrationOf } from '../../edit/needs.js';
import { foldedName, noteId } from '../../gerrit/key.js';
import { lowerCasesAny } from '../../gerrit/login/settings.js';
import { lowerCase } from '../../gerrit/lower-case.js';
import { isReadable } from '../../gerrit/note.js';
import { storedUnder } from '../../gerrit/placement.js';
import { type Fault, keysOf, noteFaults } from '../../rules/faults.js';
import { unreachableKey } from '../../rules/unreachable-key.js';
import type { Site } from '../../site/site.js';
import { entryForFix, entryOf, isPrintable, type PlanEntry } from '../entry.js';
import type { PlanContext } from '../find/context.js';

/** One misplaced file can hide every note of the site. */
const MOST_FAULTS_IN_ENTRY = 1000;

/** The entries for the faults in notes that `fix` repairs. All notes that one file hides share one entry. */
export function entriesRepairedByFix(
  { stored: { notes, context }, isOn }: PlanContext,
  solved: PlanEntry[],
): PlanEntry[] {
  const edits = solved.flatMap(({ actions }) => actions.flatMap((line) => line.edits));
  const removed = new Set(edits.flatMap((edit) => (edit.kind === 'remove-path' ? edit.path : [])));
  const faults = notes
    .filter(({ entry }) => !removed.has(displayPath(entry.path)))
    .flatMap((note) => noteFaults(note, context))
    .filter(({ rule, fix }) => fix.run?.kind === 'fix' && isOn(rule));
  const causeOf = ({ notes: [note] }: Fault): unknown =>
    note?.entry.visibility.kind === 'blocked' ? note.entry.visibility.by : note;
  return [...groupBy(faults, causeOf).values()].map((sameCause) =>
    entryForFix(sameCause.slice(0, MOST_FAULTS_IN_ENTRY)),
  );
}

/** Adding the email address to the account or clearing it may each be wrong, so the plan only suggests both. */
export function orphanedEmails(faults: Fault[]): PlanEntry[] {
  return faults.flatMap((fault) => {
    const { run: removal } = fault.fix;
    if (removal?.kind !== 'remove-email') return [];
    const addition: Edit = { kind: 'add', key: `mailto:${removal.email}`, account: removal.account };
    const suggestions = [addition, removal].filter(isPrintable);
    return entryOf([fault], {
      details: [
        'to keep the email address, remove the "#" from the first command below. The second one clears it, which stops review emails',
      ],
      suggestions,
    });
  });
}

/** The entries for external IDs that no login reaches now, but that will work after the migration. */
export function entriesFixedByMigration({ stored, lastActions }: PlanContext, site: Site): PlanEntry[] {
  const { notes, notesToMigrate, context } = stored;
  const to = migrationOf(lastActions);
  if (!to || !lowerCasesAny(context.logins) || !site.isOn('unreachable-key')) return [];
  return [...notes.filter(isReadable), ...notesToMigrate].flatMap((note) => {
    const details = unreachableKey(note, { ...context, mode: site.mode });
    const staysUnreachable = unreachableKey(storedUnder(note, noteId(note.content.key, to)), { ...context, mode: to });
    if (!details || staysUnreachable) return [];
    return entryOf([{ rule: 'unreachable-key', ...details }], {
      details: ['the migration at the end of this plan fixes that'],
    });
  });
}

/** The entries for service users that `fix` renames or deletes, and for a serviceuser.db that cannot be read. */
export function serviceUserRepairs({ listed }: Findings, listedElsewhere: PlanEntry[]): PlanEntry[] {
  const known = new Set(listedElsewhere.flatMap(({ faults }) => faults.flatMap(keysOf)).map((key) => foldedName(key)));
  return listed.flatMap(({ fault }) => {
    if (fault.rule === 'invalid-service-user-db')
      return entryOf([fault], { details: [`fix this by hand: ${fault.fix.text}`] });
    const isLeftForFix = fault.rule === 'service-user-case' && fault.fix.run && !known.has(lowerCase(fault.identity));
    return isLeftForFix ? entryForFix([fault]) : [];
  });
}
