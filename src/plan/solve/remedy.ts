import { uniqBy } from 'es-toolkit';
import type { Edit } from '../../advice/edit.js';
import { canMergeSettings } from '../../edit/actions/merge-settings.js';
import type { Condition } from '../../edit/needs.js';
import { survivorsFirst } from '../../gerrit/account.js';
import type { Person } from '../../people/person.js';
import { editText } from '../file/words.js';
import type { Trial } from './trial.js';

export type Merges = [account: number, into: number][];

/** What a person would have to decide. */
export interface Decision {
  merges?: Merges;
  /** True if every merge also copies the settings, wherever that is possible. */
  copiesSettings?: boolean;
  /** The account that keeps what several have. By default the oldest. */
  keeper?: number;
  /** Which of one account's rival notes stays. */
  ownNote?: number;
  /** The accounts that count as a person's on one clue. If this is given, all others give way to the people of the file. */
  trusted?: Map<Person, number[]>;
}

/** An edit, with what it rests on. */
export type Proposal = Edit & { conditions?: Condition[] };

/** Gives the edits that clear one kind of fault from a trial. It changes nothing itself. */
export type Remedy = (trial: Trial, decision: Decision) => Proposal[];

export const isInactive = ({ draft }: Trial, account: number): boolean =>
  draft.stored.accounts.get(account)?.config?.isActive === false;

export const bySurvival = (trial: Trial, accounts: number[]): number[] =>
  survivorsFirst(accounts, (account) => !isInactive(trial, account), trial.context.administrators);

export const provided = (edit: Edit, account: number, holds: Condition['holds']): Proposal => ({
  ...edit,
  conditions: [{ account, holds }],
});

export const whileInactive = (trial: Trial, edit: Edit, account: number): Proposal =>
  isInactive(trial, account) ? provided(edit, account, 'is inactive') : edit;

function withSettingsIfPossible({ draft }: Trial, edit: Edit): Edit {
  if (edit.kind !== 'merge') return edit;
  return { ...edit, withSettings: canMergeSettings(draft.stored.accounts, [edit.account, edit.into]) };
}

/** Far more than any cluster takes, since each round clears all the faults of one kind. */
const MOST_ROUNDS = 40;

/** On a fork of the trial, runs the first remedy that has anything to do, again and again, until none has. */
export function withRemedies(start: Trial, remedies: Remedy[], decision: Decision = {}): Trial {
  const trial = start.fork();
  for (let round = 0; round < MOST_ROUNDS && !trial.hasFailed; round++) {
    const proposals = remedies.reduce<Proposal[]>(
      (found, remedy) => (found.length > 0 ? found : remedy(trial, decision)),
      [],
    );
    if (proposals.length === 0) break;
    for (const { conditions = [], ...edit } of uniqBy(proposals, editText))
      trial.run(decision.copiesSettings ? withSettingsIfPossible(trial, edit) : edit, conditions);
  }
  return trial;
}
