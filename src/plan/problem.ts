import { uniq } from 'es-toolkit';
import { commandWords } from '../advice/words.js';
import { displayPath, redact } from '../base/text.js';
import type { Condition } from '../edit/needs.js';
import type { Note } from '../gerrit/note.js';
import { accountsOf, type Fault } from '../rules/faults.js';

/** In the order of a plan. All but the last can be accepted in bulk. */
export const KINDS = ['one-person', 'likely-owner', 'left', 'service-user', 'dead-entry', 'other'] as const;
export type Kind = (typeof KINDS)[number];

/** One line of a plan. */
export interface PlanLine {
  edits: string[][];
  conditions: Condition[];
}

/** One entry of a plan, however many findings it has. */
export interface PlanProblem {
  kind: Kind;
  faults: Fault[];
  /** What is wrong, and what to know before the lines are applied. */
  headline: string;
  accounts: number[];
  /** The lines that are settled. */
  actions: PlanLine[];
  /** Whole answers, of which a person keeps one. The first is the suggested one. */
  choices: PlanLine[];
  /** Commands for a warning that has no safe answer. */
  suggestions: string[][];
}

export const lineOf = (...edits: string[][]): PlanLine => ({ edits, conditions: [] });

export function problemOf(faults: Fault[], more: Partial<PlanProblem>): PlanProblem {
  return {
    kind: 'other',
    faults,
    headline: faults[0]?.message ?? '',
    accounts: uniq(faults.flatMap(accountsOf)).sort((left, right) => left - right),
    actions: [],
    choices: [],
    suggestions: [],
    ...more,
  };
}

export const pathRemoval = ({ entry }: Note): string[] => commandWords('remove', [], { path: displayPath(entry.path) });

/** False of a line that would put a password or a token into the plan. */
export const isPrintable = (words: string[]): boolean => words.every((word) => redact(word) === word);
