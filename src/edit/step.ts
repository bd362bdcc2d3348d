import type { Edit } from '../advice/idguard.js';
import { distinct } from '../base/collections.js';

export const CONDITIONS = ['is inactive', 'does not exist', 'loses nothing'] as const;

/** A fact about an account that must hold for a line of a plan to be applied. */
export interface Condition {
  account: number;
  holds: (typeof CONDITIONS)[number];
}

/** An edit from the command line, or from a line of a plan. */
export type Step = Edit & { line?: number; conditions?: Condition[] };

/** `fix` and `migrate` need a scan of the whole tree, and run after the other steps. */
export const isOnWholeTree = ({ kind }: Step): boolean => kind === 'fix' || kind === 'migrate';

export const isRepair = (steps: Step[]): boolean => steps.some(({ kind }) => kind === 'fix');

export const migrationIn = (steps: Step[]): Extract<Step, { kind: 'migrate' }> | undefined =>
  steps.find((step) => step.kind === 'migrate');

type Operands = Partial<
  Record<'key' | 'from' | 'to' | 'name' | 'creator', string> &
    Record<'account' | 'into' | 'serviceUsersTo', number> & { keys: string[]; accounts: number[] }
>;

/** The accounts that a step and its conditions name. */
export function accountsNamedBy(step: Step): number[] {
  const { account, into, serviceUsersTo, accounts = [] } = step as Operands;
  return distinct([account, into, serviceUsersTo, ...accounts, ...(step.conditions ?? []).map((each) => each.account)]);
}

/** The external IDs and the names that a step names. */
export function keysNamedBy(step: Step): string[] {
  const { key, from, to, name, creator, keys = [] } = step as Operands;
  return distinct([key, from, to, name, creator, ...keys]);
}

/** One entry in the list of what an edit has changed. */
export interface Change {
  /**
   * `move` stores a note under its right note ID, `reassign` gives it to another account, and `merge` deletes a copy of
   * a note that stays. `hand-over` gives a service user another creator, and `set-owner` the group in `newKey`.
   * For a setting (an SSH key, a token or a watched project), `key` is its name and `to` its file.
   */
  action:
    | 'move'
    | 'recode'
    | 'merge'
    | 'remove'
    | 'rename'
    | 'add'
    | 'reassign'
    | 'remove-email'
    | 'remove-password'
    | 'set-email'
    | 'set-password'
    | 'set-full-name'
    | 'erase'
    | 'register'
    | 'unregister'
    | 'hand-over'
    | 'set-owner'
    | 'preferred-email'
    | 'deactivate'
    | 'activate'
    | 'restore'
    | 'copy-password'
    | 'close'
    | 'copy-setting'
    | 'remove-setting';
  key: string | null;
  newKey?: string;
  account: number | null;
  newAccount?: number;
  from: string | null;
  to: string | null;
}
