import { compact } from 'es-toolkit';
import { accountOf, isReadable } from '../../gerrit/note.js';
import { userRef } from '../../gerrit/refs.js';
import { NEW_PLAN_ADVICE } from '../load/plan-base.js';
import type { Stored } from '../load/stored.js';
import type { Condition, Intent } from '../needs.js';
import { Refusal } from '../refusal.js';
import type { NoteEdit } from './draft.js';

export const conditionRefusal = ({ account, holds }: Condition, fact: string): Refusal =>
  new Refusal(`this line is only meant to run while account ${account} ${holds}, but ${fact}. Make a new plan`);

function whyUnmet({ accounts, context }: Stored, { account, holds }: Condition): string | undefined {
  const config = accounts.get(account)?.config;
  const exists = accounts.has(account) || context.accountExists(account);
  if (holds === 'does not exist') return exists ? 'the account exists now' : undefined;
  // Whether an account loses anything can only be checked on the result of the edit.
  if (holds === 'loses nothing' || exists === false) return undefined;
  if (!config) return `that cannot be checked without ${userRef(account)}`;
  return config.isActive ? 'the account is active now' : undefined;
}

/**
 * Returns a refusal if one of the line's accounts has changed since the plan was made, or if one of its conditions does
 * not hold. `edits` are the changes that the line has just made.
 */
export function staleRefusal(
  stored: Stored,
  { needs, conditions = [] }: Intent,
  edits: NoteEdit[],
): Refusal | undefined {
  if (needs.wholeTree || stored.changedSincePlan.size + conditions.length === 0) return undefined;
  const touched = compact(edits.flatMap(({ before, after }) => [before, after])).filter(isReadable);
  const accounts = [...(needs.accounts ?? []), ...touched.map(accountOf)];
  const account = accounts.find((each) => stored.changedSincePlan.has(each));
  if (account !== undefined)
    return new Refusal(
      `the external IDs of account ${account} have changed since the plan was made. ${NEW_PLAN_ADVICE}`,
    );
  for (const condition of conditions) {
    const fact = whyUnmet(stored, condition);
    if (fact) return conditionRefusal(condition, fact);
  }
  return undefined;
}
