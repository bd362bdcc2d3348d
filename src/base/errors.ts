// src/base has the helpers that all other folders use: errors, files, limits, collections, and the escaping of pushed
// text. This file has the errors.

import type { Advice } from './advice.js';

/** A command could not do its work. The exit status is 2, and a hook rejects the push. */
export class CannotRun extends Error {
  override name = 'CannotRun';
  /** What to run next, if anything. */
  readonly commands: string[];
  /** Further causes, and whatever else the user has to know. */
  readonly furtherAdvice: Advice[] = [];

  constructor(message: string, ...commands: string[]) {
    super(message);
    this.commands = commands;
  }
}

export class MissingObject extends CannotRun {
  constructor(oid: string) {
    super(
      `git object ${oid} is missing or corrupt. Run "git fsck" to check the repository. In a shallow clone, fetch the rest of the history`,
    );
  }
}

export class LimitExceeded extends CannotRun {}

/** The git process that reads objects has ended. */
export class ReaderFailed extends CannotRun {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof Error && 'code' in error && codes.includes(String(error.code));
}

/** Marks a promise that is awaited later, so that Node does not report its failure as an unhandled rejection. */
export function awaitedLater<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => {});
  return promise;
}

/** Returns `given` if it is one of `words`. Otherwise throws an error that starts with `complaint`. */
export function oneOf<T extends string>(words: readonly T[], given: string, complaint: string): T {
  const word = words.find((each) => each === given);
  if (word) return word;
  throw new CannotRun(`${complaint}; expected ${words.length > 2 ? `one of ${words.join(', ')}` : words.join(' or ')}`);
}
