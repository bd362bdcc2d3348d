// The entries of a plan that have no line of their own.

import type { Edit } from '../advice/edit.js';
import { FIX } from '../advice/edit.js';
import { groupBy } from '../base/collections.js';
import { displayPath } from '../base/text.js';
import type { Stored } from '../edit/load/stored.js';
import { noteId } from '../gerrit/key.js';
import { lowerCasesAny } from '../gerrit/login/settings.js';
import type { SettledMode } from '../gerrit/mode.js';
import { isReadable } from '../gerrit/note.js';
import { filedUnder } from '../gerrit/placement.js';
import { type Fault, noteFaults } from '../rules/faults.js';
import { unreachableKey } from '../rules/unreachable-key.js';
import type { Site } from '../site/site.js';
import { isPrintable, lineOf, type PlanProblem, problemOf } from './problem.js';

export const FIX_LINE = lineOf(FIX);

/** What `fix` mends in the notes. All that one entry hides is one problem. */
export function repairs({ notes, context }: Stored, site: Site, removed: ReadonlySet<string>): PlanProblem[] {
  const faults = notes
    .filter(({ entry }) => !removed.has(displayPath(entry.path)))
    .flatMap((note) => noteFaults(note, context))
    .filter(({ rule, fix }) => fix.run?.kind === 'fix' && site.isOn(rule));
  const causeOf = ({ notes: [note] }: Fault): unknown =>
    note?.entry.visibility.kind === 'blocked' ? note.entry.visibility.by : note;
  return [...groupBy(faults, causeOf).values()].map((same) => problemOf(same.slice(0, 1000), { actions: [FIX_LINE] }));
}

/** Either way out may be the wrong one, so neither is the plan's to take. */
export function orphanedEmails(faults: Fault[]): PlanProblem[] {
  return faults.flatMap((fault) => {
    const { run: removal } = fault.fix;
    if (removal?.kind !== 'remove-email') return [];
    const addition: Edit = { kind: 'add', key: `mailto:${removal.email}`, account: removal.account };
    const suggestions = [addition, removal].filter(isPrintable);
    return problemOf([fault], {
      headline: `${fault.message}. Keep it by the first command. After the second, review mail stops`,
      suggestions,
    });
  });
}

/** People whom no login reaches now, and whom the migration lets in. */
export function mendedByMigration(
  { notes, refileable, context }: Stored,
  site: Site,
  to: SettledMode | undefined,
): PlanProblem[] {
  if (!to || !lowerCasesAny(context.logins) || !site.isOn('unreachable-key')) return [];
  return [...notes.filter(isReadable), ...refileable].flatMap((note) => {
    const problem = unreachableKey(note, { ...context, mode: site.mode });
    const stays = unreachableKey(filedUnder(note, noteId(note.content.key, to)), { ...context, mode: to });
    if (!problem || stays) return [];
    return problemOf([{ rule: 'unreachable-key', ...problem }], {
      headline: `${problem.message}. The migration mends that`,
    });
  });
}
