import { type Edit, FIX } from '../advice/edit.js';
import { sortedUnique } from '../base/collections.js';
import { redact } from '../base/text.js';
import type { Condition } from '../edit/needs.js';
import type { Person } from '../people/person.js';
import { accountsInFault, type Fault } from '../rules/faults.js';

/** The kinds of entry, in the order in which a plan lists them. `--accept` takes all but the last. */
export const KINDS = ['one-person', 'likely-owner', 'left', 'service-user', 'dead-entry', 'other'] as const;
export type PlanEntryKind = (typeof KINDS)[number];
export const ACCEPTABLE_KINDS = KINDS.filter((kind) => kind !== 'other');

/** What each kind means, and what accepting it does. */
export const KIND_TEXTS: Record<Exclude<PlanEntryKind, 'other'>, string> = {
  'one-person': 'two accounts have the same full name, so they are probably one person. Merges them',
  'likely-owner': 'an account probably belongs to a person in the export. Treats it as theirs',
  left: "a former employee's account has somebody's login name or email address. Releases that. Former employees must no longer be able to log in at your directory",
  'service-user': 'a service user entry differs in case from an account with a web login. Corrects the entry',
  'dead-entry': 'a service user entry has no account. Deletes the entry',
};

/** One line of a plan. */
export interface PlanLine {
  edits: Edit[];
  conditions: Condition[];
  /** Says which person the line is for. Used in an entry that has one line for each of many people. */
  comment?: string;
  /** What to confirm before taking a line that has `--allow`. */
  toConfirm?: string[];
}

/** One block of a plan. It may cover several faults. */
export interface PlanEntry {
  kind: PlanEntryKind;
  faults: Fault[];
  /** What is wrong, in one clause. */
  headline: string;
  /** What else is wrong, and what to know before the lines are applied. */
  details: string[];
  accounts: number[];
  /** The people in the export whose logins this entry deals with. */
  people: Person[];
  /** The automatic steps, and the choice that `--accept` has taken. */
  actions: PlanLine[];
  /** The `?` lines, of which the admin keeps one. Each is a complete answer, and the first is the suggested one. */
  choices: PlanLine[];
  /** Commands for a warning that has no safe answer. */
  suggestions: Edit[];
  /** True if the `fix` at the end of the plan repairs the faults. The text of the plan only lists such an entry. */
  isRepairedByFix: boolean;
}

export const lineOf = (...edits: Edit[]): PlanLine => ({ edits, conditions: [] });

export function entryOf(faults: Fault[], overrides: Partial<PlanEntry>): PlanEntry {
  return {
    kind: 'other',
    faults,
    headline: faults[0]?.message ?? '',
    accounts: sortedUnique(faults.flatMap(accountsInFault)),
    details: [],
    people: [],
    actions: [],
    choices: [],
    suggestions: [],
    isRepairedByFix: false,
    ...overrides,
  };
}

const hasNoSecret = (value: unknown): boolean =>
  Array.isArray(value) ? value.every(hasNoSecret) : typeof value !== 'string' || redact(value) === value;

/** Returns false if printing the edit would put a password or a token into the plan. */
export const isPrintable = (edit: Edit): boolean => Object.values(edit).every(hasNoSecret);

export const entryForFix = (faults: Fault[]): PlanEntry =>
  entryOf(faults, { actions: [lineOf(FIX)], isRepairedByFix: true });

export const isOpen = ({ choices }: PlanEntry): boolean => choices.length > 0;
