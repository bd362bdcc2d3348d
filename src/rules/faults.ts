// Runs the rules of table.ts, and labels each fault with the name of its rule.

import { groupBy } from '../base/collections.js';
import type { Account } from '../gerrit/account.js';
import { foldedName, nameSchemeOf } from '../gerrit/key.js';
import {
  accountOf,
  accountsOf,
  conflictsWithKey,
  hasWellFormedPath,
  isReadable,
  type Note,
  type ReadableNote,
} from '../gerrit/note.js';
import type { RuleName } from './names.js';
import type { FaultDetails, Grouping, Rule, RuleContext } from './rule.js';
import { rulesOfKind } from './table.js';

/** What a rule has found, before it is known whether it is new and how severe. */
export interface Fault extends FaultDetails {
  rule: RuleName;
  /** All the notes that the group rule was given. */
  group?: ReadableNote[];
}

const FILE_RULES = rulesOfKind('file');
const NOTE_RULES = rulesOfKind('note');
const ACCOUNT_RULES = rulesOfKind('account');
export const GROUP_RULES = rulesOfKind('group');

export const identityOf = (fault: Fault): string => `${fault.rule} ${fault.identity}`;
export const pathOf = (fault: Fault): string | undefined => fault.path ?? fault.notes[0]?.entry.path;

export const keysOf = ({ names = [], notes }: Fault): string[] => [
  ...names,
  ...notes.flatMap(({ content }) => content.key ?? []),
];

export const accountsInFault = ({ accounts, notes }: Fault): number[] => accounts ?? accountsOf(notes);

/** The faults that one note has by itself. */
export function noteFaults(note: Note, context: RuleContext): Fault[] {
  const faults: Fault[] = [];
  for (const { rule, check } of FILE_RULES) {
    const details = check(note, context);
    if (details) faults.push({ rule, ...details });
  }
  if (!isReadable(note) || !hasWellFormedPath(note)) return faults;
  for (const { rule, check } of NOTE_RULES) {
    const details = check(note, context);
    if (details) faults.push({ rule, ...details });
  }
  return faults;
}

function groupOf({ content: { key, email, account } }: ReadableNote, by: Grouping): string | number | undefined {
  if (by === 'name') return nameSchemeOf(key) && foldedName(key);
  return by === 'email' ? email : account;
}

/** Runs the group rules. A group is only checked if `isComplete` says that `notes` has all of its members. */
export function groupFaults(
  notes: ReadableNote[],
  context: RuleContext,
  isComplete: (note: ReadableNote, by: Grouping) => boolean = () => true,
): Fault[] {
  const inPlace = notes.filter(hasWellFormedPath);
  const byAccount = groupBy(inPlace, accountOf);
  const ofAccount = (account: number): ReadableNote[] => byAccount.get(account) ?? [];
  return GROUP_RULES.flatMap(({ rule, check: { by, check } }) =>
    [...groupBy(inPlace, (note) => groupOf(note, by))]
      .filter(([value, group]) => value !== undefined && group.length > 1 && isComplete(group[0] as ReadableNote, by))
      .flatMap(([, group]) => check(group, context, ofAccount).map((details) => ({ rule, group, ...details }))),
  );
}

/** Runs the account rules. `notes` must include all the notes of the account. */
export function accountFaults(account: Account, notes: ReadableNote[]): Fault[] {
  return ACCOUNT_RULES.filter(
    ({ check }) => check.concerns(account) && !notes.some((note) => check.isMetBy(account, note)),
  ).map(({ rule, check }) => ({ rule, ...check.describe(account) }));
}

type CheckKind =
  | 'update'
  | 'removal'
  | 'serviceUserDb'
  | 'serviceUser'
  | 'serviceUserOwners'
  | 'settings'
  | 'administrators'
  | 'sequence';

/** Runs all the rules of one kind on the given input. */
export function faultsOf<K extends CheckKind>(kind: K, ...input: Parameters<NonNullable<Rule[K]>>): Fault[] {
  return rulesOfKind(kind).flatMap(({ rule, check }) => {
    const found = (check as (...args: typeof input) => FaultDetails[] | FaultDetails | undefined)(...input);
    return [found ?? []].flat().map((details) => ({ rule, ...details }));
  });
}

/** True if the note has the key that the fault's hint would write. */
export const isInWayOfHint = (note: ReadableNote, { notes: [faultyNote], fix: { newKey } }: Fault): boolean =>
  newKey !== undefined &&
  note.entry.path !== faultyNote?.entry.path &&
  conflictsWithKey(note, newKey, faultyNote && accountsOf([faultyNote])[0]);
