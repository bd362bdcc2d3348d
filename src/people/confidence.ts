// How certain it is that an account belongs to a person. docs/people.md has the same table.

import type { Agreement } from './full-names.js';

/** The clues that lead from one person to one account. */
export interface Match {
  readonly account: number;
  /** True if the person's old login name led to this account. */
  readonly hasOldLogin: boolean;
  /** True if the account has the person's login name or username. */
  readonly hasName: boolean;
  /** This is only `same` for an email address that nobody else in the export has. */
  readonly address: Agreement;
  readonly fullName: Agreement;
  /** True if the account has a web login, or if the person is a client, which needs none. */
  readonly hasWebLogin: boolean;
  /** True if the account shares an email address and the full name with an account that is certainly theirs. */
  readonly resemblesSureAccount: boolean;
}

/** Ordered from the most to the least certain. `mayBeTheirs` accepts the first three. */
export const CONFIDENCE_LEVELS = ['sure', 'likely', 'doubtful', 'unknown', 'unlikely', 'none'] as const;
export type Confidence = (typeof CONFIDENCE_LEVELS)[number];

/** The first row whose test passes gives the confidence. */
const CONFIDENCE_RULES: [fits: (match: Match) => boolean, Confidence][] = [
  [({ hasOldLogin }) => hasOldLogin, 'sure'],
  [({ hasName, address, fullName }) => hasName && address === 'same' && fullName === 'other', 'doubtful'],
  [({ hasName, address }) => hasName && address === 'same', 'sure'],
  [({ resemblesSureAccount, hasWebLogin }) => resemblesSureAccount && hasWebLogin, 'sure'],
  [({ hasName, address, fullName }) => hasName && address === 'other' && fullName === 'other', 'unlikely'],
  [({ hasName, address, fullName }) => hasName && address === 'other' && fullName === 'unknown', 'unknown'],
  [({ hasName, address, hasWebLogin }) => !hasName && !(address === 'same' && hasWebLogin), 'none'],
  [({ fullName, hasWebLogin }) => fullName === 'other' || !hasWebLogin, 'doubtful'],
];

export const confidenceOf = (match: Match): Confidence =>
  CONFIDENCE_RULES.find(([fits]) => fits(match))?.[1] ?? 'likely';

export const isSure = (match: Match): boolean => confidenceOf(match) === 'sure';

export const mayBeTheirs = (match: Match): boolean => CONFIDENCE_LEVELS.indexOf(confidenceOf(match)) <= 2;
