// The entries of a plan that come from no remedy: those of service users, and those that have no line of their own.

import { difference, unionBy } from 'es-toolkit';
import type { Edit } from '../../advice/idguard.js';
import { groupBy } from '../../base/collections.js';
import { displayPath } from '../../base/messages.js';
import type { Findings } from '../../check/findings.js';
import { foldedName, lowerCase, nameOf, noteId } from '../../gerrit/key.js';
import { lowerCasesAny } from '../../gerrit/login/settings.js';
import { isReadable, pathOfNote } from '../../gerrit/note.js';
import { storedUnder } from '../../gerrit/placement.js';
import type { RuleName } from '../../rules/names.js';
import { type Fault, keysOf, noteFaults, RULES } from '../../rules/table.js';
import { unreachableKey } from '../../rules/unreachable-key.js';
import { entryForFix, isPrintable, lineOf, PlanEntry } from '../entry.js';
import { type PlanContext, Trial } from './trial.js';

const unregistration = (name: string): Edit => ({ kind: 'unregister', name });

function entryOfServiceUsers({ draft, context, cluster, lines }: Trial, faults: Fault[]): PlanEntry {
  const names = faults.map(({ identity }) => draft.serviceUsers.storedNameOf(identity));
  const [user, ...others] = faults[0]?.notes.filter(isReadable) ?? [];
  const deleteAll = lineOf(...names.map(unregistration));
  if (!user) return new PlanEntry(faults, { kind: 'dead-entry', choices: [deleteAll] });

  const username = nameOf(user.content.key);
  const canRename = others.length === 0 && !draft.serviceUsers.names.includes(username);
  const renames = (canRename ? names : []).map((name) =>
    lineOf({ kind: 'rename-entry', from: name, to: username }, ...difference(names, [name]).map(unregistration)),
  );
  const possible = renames.filter((line) => new Trial(context, cluster, [...lines, line]).finish());
  const mayBePerson = possible.length > 0 && draft.hasWebLogin(user.content.account);
  return new PlanEntry(faults, {
    kind: mayBePerson && names.length === 1 ? 'service-user' : 'other',
    details: mayBePerson
      ? [
          "that account has a web login, so it may be a person's. If you rename the entry, the service user's owners can manage that account",
        ]
      : [],
    choices: [...possible, deleteAll],
  });
}

/** `finished` is a trial that has run all the lines of its cluster. */
export function serviceUserEntries(finished: Trial): PlanEntry[] {
  const isOn = (rule: RuleName): boolean => finished.context.site.isOn(rule);
  const faults = finished.serviceUserFaults.filter(({ rule }) => RULES[rule].serviceUser);
  const repeated = new Set(
    finished.serviceUserFaults
      .filter(({ rule }) => rule === 'duplicate-service-user' && isOn(rule))
      .map(({ identity }) => identity),
  );
  return [...groupBy(faults, ({ identity }) => lowerCase(identity))]
    .filter(([name, sameName]) => repeated.has(name) || sameName.some(({ rule }) => isOn(rule)))
    .map(([, sameName]) => entryOfServiceUsers(finished, sameName));
}

/** One misplaced file can hide every note of the site. */
const MOST_FAULTS_IN_ENTRY = 1000;

/** The entries for the faults in notes that `fix` repairs. All notes that one file hides share one entry. */
function entriesRepairedByFix({ site, mode, rules, clusteredNotes }: PlanContext, solved: PlanEntry[]): PlanEntry[] {
  const edits = solved.flatMap(({ actions }) => actions.flatMap((line) => line.edits));
  const removed = new Set(edits.flatMap((edit) => (edit.kind === 'remove-path' ? edit.path : [])));
  const context = { ...rules, mode: mode.forRules };
  const faults = clusteredNotes
    .filter(({ entry }) => !removed.has(displayPath(entry.path)))
    .flatMap((note) => noteFaults(note, context))
    .filter(({ rule, fix }) => fix.run?.kind === 'fix' && site.isOn(rule));
  const causeOf = ({ notes: [note] }: Fault): unknown =>
    note?.entry.visibility.kind === 'blocked' ? note.entry.visibility.by : note;
  return [...groupBy(faults, causeOf).values()].map((sameCause) =>
    entryForFix(sameCause.slice(0, MOST_FAULTS_IN_ENTRY)),
  );
}

/** Adding the email address to the account or clearing it may each be wrong, so the plan only suggests both. */
function orphanedEmails(faults: Fault[]): PlanEntry[] {
  return faults.flatMap((fault) => {
    const { run: removal } = fault.fix;
    if (removal?.kind !== 'remove-email') return [];
    const addition: Edit = { kind: 'add', key: `mailto:${removal.email}`, account: removal.account };
    const suggestions = [addition, removal].filter(isPrintable);
    return new PlanEntry([fault], {
      details: [
        'to keep the email address, remove the "#" from the first command below. The second one clears it, which stops review emails',
      ],
      suggestions,
    });
  });
}

/** The entries for external IDs that no login reaches now, but that will work after the migration. */
function entriesFixedByMigration(plan: PlanContext): PlanEntry[] {
  const { site, rules: context, migratesTo: to, clusteredNotes, notesToMigrate = [] } = plan;
  if (!to || !lowerCasesAny(context.logins) || !site.isOn('unreachable-key')) return [];
  const notes = unionBy(clusteredNotes, notesToMigrate, pathOfNote);
  return notes.filter(isReadable).flatMap((note) => {
    const details = unreachableKey(note, { ...context, mode: site.mode });
    const staysUnreachable = unreachableKey(storedUnder(note, noteId(note.content.key, to)), { ...context, mode: to });
    if (!details || staysUnreachable) return [];
    return new PlanEntry([{ rule: 'unreachable-key', ...details }], {
      details: ['the migration at the end of this plan fixes that'],
    });
  });
}

export const entriesWithoutRemedy = (context: PlanContext, solved: PlanEntry[]): PlanEntry[] => [
  ...orphanedEmails(context.accountFaults ?? []),
  ...entriesFixedByMigration(context),
  ...entriesRepairedByFix(context, solved),
];

/** The entries for service users that `fix` renames or deletes, and for a serviceuser.db that cannot be read. */
export function serviceUserRepairs({ listed }: Findings, listedElsewhere: PlanEntry[]): PlanEntry[] {
  const known = new Set(listedElsewhere.flatMap(({ faults }) => faults.flatMap(keysOf)).map((key) => foldedName(key)));
  return listed.flatMap(({ fault }) => {
    if (fault.rule === 'invalid-service-user-db')
      return new PlanEntry([fault], { details: [`fix this by hand: ${fault.fix.text}`] });
    const isLeftForFix = fault.rule === 'service-user-case' && fault.fix.run && !known.has(lowerCase(fault.identity));
    return isLeftForFix ? entryForFix([fault]) : [];
  });
}
