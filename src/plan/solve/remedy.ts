import { uniqBy } from 'es-toolkit';
import type { Edit } from '../../advice/edit.js';
import type { Condition } from '../../edit/needs.js';
import { survivorsFirst } from '../../gerrit/account.js';
import type { Person } from '../../people/person.js';
import { editText } from '../file/words.js';
import type { Trial } from './trial.js';

export type Merges = [account: number, into: number][];

/** One possible answer to the questions that only the admin can decide. */
export interface Decision {
  merges?: Merges;
  /** The account that keeps a name or email address that several have. By default it is the oldest active one. */
  keeper?: number;
  /** If one account has several notes for one external ID, the index of the note to keep. */
  ownNote?: number;
  /** For each person, the accounts to treat as theirs although the match is not sure. */
  trusted?: Map<Person, number[]>;
  /**
   * True if an account that is neither surely a person's nor trusted counts as somebody else's. It then has to release
   * the names and email addresses that this person's login needs, even if it is active.
   */
  rejectsOtherMatches?: boolean;
}

/** An edit, with the conditions that must still hold when it is applied. */
export type Proposal = Edit & { conditions?: Condition[] };

/** Returns the edits that fix one kind of fault in a trial. A remedy changes nothing itself. */
export type Remedy = (trial: Trial, decision: Decision) => Proposal[];

export const isInactive = ({ draft }: Trial, account: number): boolean =>
  draft.stored.accounts.get(account)?.config?.isActive === false;

export const bySurvival = (trial: Trial, accounts: number[]): number[] =>
  survivorsFirst(accounts, (account) => !isInactive(trial, account), trial.context.administrators);

export const withCondition = (edit: Edit, account: number, holds: Condition['holds']): Proposal => ({
  ...edit,
  conditions: [{ account, holds }],
});

export const whileInactive = (trial: Trial, edit: Edit, account: number): Proposal =>
  isInactive(trial, account) ? withCondition(edit, account, 'is inactive') : edit;

/** This is far more than any cluster needs, because each round fixes all the faults of one kind. */
const MOST_ROUNDS = 40;

/**
 * Forks the trial, and repeatedly runs the edits of the first remedy that proposes any. It stops when none does, or
 * when an edit is refused, so the caller has to check the result.
 */
export function withRemedies(start: Trial, remedies: Remedy[], decision: Decision = {}): Trial {
  const trial = start.fork();
  for (let round = 0; round < MOST_ROUNDS && !trial.hasFailed; round++) {
    const proposals = remedies.reduce<Proposal[]>(
      (found, remedy) => (found.length > 0 ? found : remedy(trial, decision)),
      [],
    );
    if (proposals.length === 0) break;
    for (const { conditions = [], ...edit } of uniqBy(proposals, editText)) trial.run(edit, conditions);
  }
  return trial;
}
