import { uniq } from 'es-toolkit';
import { commandWords } from '../base/advice.js';
import { displayPath, redact } from '../base/text.js';
import type { Note } from '../gerrit/note.js';
import { accountsOf, type Fault } from '../rules/faults.js';

/** Lines of which a person keeps one. */
export interface Choice {
  advice: string;
  lines: string[][];
}

/** One entry of a plan, however many findings it has. */
export interface PlanProblem {
  faults: Fault[];
  /** What is wrong, in a sentence or a few. */
  headlines: string[];
  accounts: number[];
  /** What to know before the actions are applied. */
  warnings: string[];
  actions: string[][];
  choices: Choice[];
}

export function problemOf(faults: Fault[], more: Partial<PlanProblem>): PlanProblem {
  const accounts = uniq(faults.flatMap(accountsOf)).sort((left, right) => left - right);
  return {
    faults,
    headlines: faults.slice(0, 1).map(({ message }) => message),
    accounts,
    warnings: [],
    actions: [],
    choices: [],
    ...more,
  };
}

export const pathRemoval = ({ entry }: Note): string[] => commandWords('remove', [], { path: displayPath(entry.path) });

/** False of a line that would put a password or a token into the plan. */
export const isPrintable = (words: string[]): boolean => words.every((word) => redact(word) === word);
