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

  constructor(message: string, ...commands: (string | undefined)[]) {
    super(message);
    this.advice = new Advice(message, ...commands);
  }

  with(details: Pick<Refusal, 'findings' | 'duplicates' | 'emailsOf' | 'line'>): this {
    return Object.assign(this, details);
  }
}
