import { sortBy, uniqBy } from 'es-toolkit';
import { Advice } from '../base/advice.js';
import { compareText, groupBy } from '../base/collections.js';
import { show } from '../base/text.js';
import type { Findings } from '../check/findings.js';
import type { ReadableNote } from '../gerrit/note.js';

/** Thrown when an edit must not be made. The command then exits with status 1. */
export class Refusal extends Error {
  readonly advice: Advice;
  findings?: Findings;
  duplicates?: ReadableNote[][];
  /** All the email addresses of each account among the duplicates. */
  emails?: Map<number, string[]>;
  /** The line of the plan that caused the refusal. */
  line?: number;
  /** The other lines that edit the same account or name. */
  otherLines?: number[];
  /** Every line of the plan that fails, this one included. */
  failures?: Refusal[];
  /** The conflicts that prevent an undo. They include the errors in `findings`. */
  undoConflicts?: Advice[];
  /** True if the plan is outdated, which is the likely cause of any other failure. */
  isStale?: boolean;
  /** Set if the message has a count. Combines the refusals that several batches gave for the same line into one. */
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

/** Somebody else has changed a ref during the edit. Nothing is written, and the edit may run again. */
export class Conflict extends Refusal {
  constructor(readonly ref: string) {
    super(`somebody else updated ${show(ref)} during the edit. Run the command again`);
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

/** Combines the refusals that all batches gave in one step into the list that a single batch would have given. */
export function combineBatchRefusals(refusals: Refusal[]): Refusal[] {
  const onePerLine = [...groupBy(refusals, ({ line }) => line).values()].map((sameLine) => {
    const [first] = sameLine;
    if (sameLine.every(({ join }) => join)) return first.join?.(sameLine) ?? first;
    const others = sameLine.filter(({ join }) => !join);
    if (first.line === undefined) others.sort((left, right) => compareText(left.message, right.message));
    return others.find(({ isStale }) => isStale) ?? others[0] ?? first;
  });
  return sortBy(onePerLine, [({ isStale }) => !isStale, ({ line }) => line ?? Number.POSITIVE_INFINITY]);
}

/** Throws the first refusal, if there is one. Its `failures` then has one refusal for each line that failed. */
export function refuseIfAny(refusals: Refusal[]): void {
  const failures = uniqBy(
    refusals.filter(({ line }) => line !== undefined),
    ({ line }) => line,
  );
  if (refusals[0]) throw refusals[0].with({ failures: sortBy(failures, ['line']) });
}
