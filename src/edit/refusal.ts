import { sortBy, uniqBy } from 'es-toolkit';
import { Advice } from '../base/advice.js';
import { compareText, groupBy } from '../base/collections.js';
import type { Findings } from '../check/findings.js';
import type { ReadableNote } from '../gerrit/note.js';

/** An edit that must not be made: exit status 1. */
export class Refusal extends Error {
  readonly advice: Advice;
  findings?: Findings;
  duplicates?: ReadableNote[][];
  /** All the email addresses of each account among the duplicates. */
  emails?: Map<number, string[]>;
  /** The line of the plan that is to blame. */
  line?: number;
  /** The other lines that edit the same account or name. */
  otherLines?: number[];
  /** Every line of the plan that fails, this one included. */
  failures?: Refusal[];
  /** All that an undo cannot take back. Its findings are among these. */
  objections?: Advice[];
  /** True if the plan is outdated, which is the likely cause of any other failure. */
  isStale?: boolean;
  /** Set on a refusal that counts what it found. Makes one refusal of those that several batches gave for its line. */
  join?: (refusals: Refusal[]) => Refusal;

  constructor(message: string, ...commands: (string | undefined)[]) {
    // No stack trace is ever shown, and collecting one for each line of a long plan would take seconds.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    super(message);
    Error.stackTraceLimit = stackTraceLimit;
    this.advice = new Advice(message, ...commands);
  }

  with(details: Omit<Refusal, keyof Error | 'advice' | 'with'>): this {
    return Object.assign(this, details);
  }
}

export function refusalOf(work: () => void): Refusal | undefined {
  try {
    work();
    return undefined;
  } catch (error) {
    if (error instanceof Refusal) return error;
    throw error;
  }
}

/** The refusals of one step in all batches, in the order and number in which a single batch would have given them. */
export function asFromOneBatch(refusals: Refusal[]): Refusal[] {
  const ofLines = [...groupBy(refusals, ({ line }) => line).values()].map((ofLine) => {
    const [first] = ofLine;
    if (ofLine.every(({ join }) => join)) return first.join?.(ofLine) ?? first;
    const others = ofLine.filter(({ join }) => !join);
    if (first.line === undefined) others.sort((left, right) => compareText(left.message, right.message));
    return others.find(({ isStale }) => isStale) ?? others[0] ?? first;
  });
  return sortBy(ofLines, [({ isStale }) => !isStale, ({ line }) => line ?? Number.POSITIVE_INFINITY]);
}

/** Throws the first, which then lists one cause for each line. */
export function refuseIfAny(refusals: Refusal[]): void {
  const failures = uniqBy(
    refusals.filter(({ line }) => line !== undefined),
    ({ line }) => line,
  );
  if (refusals[0]) throw refusals[0].with({ failures: sortBy(failures, ['line']) });
}
