import { sortBy, uniqBy } from 'es-toolkit';
import { Advice } from '../base/advice.js';
import type { Findings } from '../check/findings.js';
import type { ReadableNote } from '../gerrit/note.js';

/** An edit that must not be made: exit status 1. */
export class Refusal extends Error {
  readonly advice: Advice;
  findings?: Findings;
  duplicates?: ReadableNote[][];
  /** All the emails of an account among the duplicates. */
  emailsOf?: (account: number) => string[];
  /** The line of the plan that is to blame. */
  line?: number;
  /** The other lines that edit the same account or name. */
  otherLines?: number[];
  /** Every line of the plan that fails, this one included. */
  failures?: Refusal[];
  /** All that an undo cannot take back. Its findings are among these. */
  objections?: Advice[];

  constructor(message: string, ...commands: (string | undefined)[]) {
    super(message);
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

/** Throws the first, which then lists one cause for each line. */
export function refuseIfAny(refusals: Refusal[]): void {
  const failures = uniqBy(
    refusals.filter(({ line }) => line !== undefined),
    ({ line }) => line,
  );
  if (refusals[0]) throw refusals[0].with({ failures: sortBy(failures, ['line']) });
}
