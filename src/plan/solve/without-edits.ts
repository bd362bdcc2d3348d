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
import { filedUnder } from '../../gerrit/placement.js';
import { type Fault, keysOf, noteFaults } from '../../rules/faults.js';
import { unreachableKey } from '../../rules/unreachable-key.js';
import type { Site } from '../../site/site.js';
import { entryOf, FIX_LINE, isPrintable, type PlanEntry } from '../entry.js';
import type { PlanContext } from '../find/context.js';

/** What `fix` mends in the notes. All that one file hides is one entry of the plan. */
export function repairs({ stored: { notes, context }, isOn }: PlanContext, solved: PlanEntry[]): PlanEntry[] {
  const edits = solved.flatMap(({ actions }) => actions.flatMap((line) => line.edits));
  const removed = new Set(edits.flatMap((edit) => (edit.kind === 'remove-path' ? edit.path : [])));
  const faults = notes
    .filter(({ entry }) => !removed.has(displayPath(entry.path)))
    .flatMap((note) => noteFaults(note, context))
    .filter(({ rule, fix }) => fix.run?.kind === 'fix' && isOn(rule));
  const causeOf = ({ notes: [note] }: Fault): unknown =>
    note?.entry.visibility.kind === 'blocked' ? note.entry.visibility.by : note;
  return [...groupBy(faults, causeOf).values()].map((same) => entryOf(same.slice(0, 1000), { actions: [FIX_LINE] }));
}

/** Either way out may be the wrong one, so neither is the plan's to take. */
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

/** People whom no login reaches now, and whom the migration lets in. */
export function mendedByMigration({ stored, lastActions }: PlanContext, site: Site): PlanEntry[] {
  const [{ notes, refileable, context }, to] = [stored, migrationOf(lastActions)];
  if (!to || !lowerCasesAny(context.logins) || !site.isOn('unreachable-key')) return [];
  return [...notes.filter(isReadable), ...refileable].flatMap((note) => {
    const details = unreachableKey(note, { ...context, mode: site.mode });
    const stays = unreachableKey(filedUnder(note, noteId(note.content.key, to)), { ...context, mode: to });
    if (!details || stays) return [];
    return entryOf([{ rule: 'unreachable-key', ...details }], {
      details: ['the migration at the end of this plan fixes that'],
    });
  });
}

/** The service users that `fix` respells or deletes, and a file that cannot be read. */
export function serviceUserRepairs({ listed }: Findings, listedElsewhere: PlanEntry[]): PlanEntry[] {
  const known = new Set(listedElsewhere.flatMap(({ faults }) => faults.flatMap(keysOf)).map((key) => foldedName(key)));
  return listed.flatMap(({ fault }) => {
    if (fault.rule === 'invalid-service-user-db')
      return entryOf([fault], { details: [`fix this by hand: ${fault.fix.text}`] });
    const isMended = fault.rule === 'service-user-case' && fault.fix.run && !known.has(lowerCase(fault.identity));
    return isMended ? entryOf([fault], { actions: [FIX_LINE] }) : [];
  });
}
