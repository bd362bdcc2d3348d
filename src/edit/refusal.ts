import { sortBy, uniqBy } from 'es-toolkit';
import { Advice, show } from '../base/messages.js';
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
  /** True if nothing that the edit has written is still in effect. */
  hasNothingToUndo?: boolean;
  /** True if the plan is outdated, which is the likely cause of any other failure. */
  isStale?: boolean;
  /** How many stages of the draft had passed. A later stage would not have run if all lines were in one portion. */
  stage?: number;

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

/** Throws the refusal that explains most, if there is one. Its `failures` then has one for each line that failed. */
export function refuseIfAny(refusals: Refusal[]): void {
  const inOrder = sortBy(refusals, [
    ({ isStale }) => !isStale,
    ({ line }) => line ?? Number.POSITIVE_INFINITY,
    ({ line, message }) => (line === undefined ? message : ''),
  ]);
  const failures = uniqBy(inOrder, ({ line }) => line).filter(({ line }) => line !== undefined);
  if (inOrder[0]) throw inOrder[0].with({ failures: sortBy(failures, ['line']) });
}
