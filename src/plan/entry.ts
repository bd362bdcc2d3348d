import { type Edit, FIX } from '../advice/edit.js';
import { ascending } from '../base/collections.js';
import { redact } from '../base/text.js';
import type { Condition } from '../edit/needs.js';
import type { Person } from '../people/person.js';
import { accountsInFault, type Fault } from '../rules/faults.js';

/** In the order of a plan. All but the last can be accepted in bulk. */
export const KINDS = ['one-person', 'likely-owner', 'left', 'service-user', 'dead-entry', 'other'] as const;
export type PlanEntryKind = (typeof KINDS)[number];
export const ACCEPTABLE_KINDS = KINDS.filter((kind) => kind !== 'other');

/** What each kind means, and what accepting it does. */
export const KIND_TEXTS: Record<Exclude<PlanEntryKind, 'other'>, string> = {
  'one-person': 'two accounts have the same full name, so they are probably one person. Merges them',
  'likely-owner': 'an account probably belongs to a person in the export. Treats it as theirs',
  left: "a former employee's account has a person's login name or email address. Releases that",
  'service-user': 'a service user entry differs in case from an account with a web login. Corrects the entry',
  'dead-entry': 'a service user entry has no account. Deletes the entry',
};

/** One line of a plan. */
export interface PlanLine {
  edits: Edit[];
  conditions: Condition[];
  /** Whom it is for, in an entry that has a line for each of many people. */
  comment?: string;
}

/** One entry of a plan, however many findings it has. */
export interface PlanEntry {
  kind: PlanEntryKind;
  faults: Fault[];
  /** What is wrong, in one clause. */
  headline: string;
  /** What else is wrong, and what to know before the lines are applied. */
  details: string[];
  accounts: number[];
  /** The people of the file whose logins it sees to. */
  people: Person[];
  /** The lines that are settled. */
  actions: PlanLine[];
  /** Whole answers, of which a person keeps one. The first is the suggested one. */
  choices: PlanLine[];
  /** Commands for a warning that has no safe answer. */
  suggestions: Edit[];
}

export const lineOf = (...edits: Edit[]): PlanLine => ({ edits, conditions: [] });

export function entryOf(faults: Fault[], more: Partial<PlanEntry>): PlanEntry {
  return {
    kind: 'other',
    faults,
    headline: faults[0]?.message ?? '',
    accounts: ascending(faults.flatMap(accountsInFault)),
    details: [],
    people: [],
    actions: [],
    choices: [],
    suggestions: [],
    ...more,
  };
}

const isHarmless = (value: unknown): boolean =>
  Array.isArray(value) ? value.every(isHarmless) : typeof value !== 'string' || redact(value) === value;

/** False of an edit that would put a password or a token into the plan. */
export const isPrintable = (edit: Edit): boolean => Object.values(edit).every(isHarmless);

export const FIX_LINE = lineOf(FIX);

export const isLeftToFix = ({ actions }: PlanEntry): boolean => actions[0] === FIX_LINE;
export const isOpen = ({ choices }: PlanEntry): boolean => choices.length > 0;
