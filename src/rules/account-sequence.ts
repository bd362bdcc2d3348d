import { sequenceCommand } from '../advice/git.js';
import { ACCOUNT_SEQUENCE_REF } from '../gerrit/refs.js';
import type { AccountSequence, FaultDetails, Hint } from './rule.js';

const FIRST_ACCOUNT = 1_000_000;
/** Accounts that were deleted, or never reached a replica, may have had higher numbers that changes still name. */
const NUMBERS_SKIPPED = 1000;

function sequenceFault(message: string, verb: string, { stored, highestAccount }: AccountSequence): FaultDetails {
  const next = Math.max(FIRST_ACCOUNT, highestAccount) + NUMBERS_SKIPPED;
  const text = `${verb} the ref, so that new accounts start at ${next}, well above those that exist`;
  const fix: Hint = {
    text,
    commands: (site) => (site.takesDirectWrites ? [sequenceCommand(site, next, stored?.oid)] : []),
  };
  return { message, fix, identity: ACCOUNT_SEQUENCE_REF };
}

export function missingAccountSequence(sequence: AccountSequence): FaultDetails | undefined {
  const message = `All-Users has no ${ACCOUNT_SEQUENCE_REF}, from which Gerrit takes the number of a new account. Without it, first logins fail`;
  return sequence.stored ? undefined : sequenceFault(message, 'create', sequence);
}

export function accountSequenceBehind(sequence: AccountSequence): FaultDetails | undefined {
  const { stored, highestAccount } = sequence;
  if (!stored || stored.next > highestAccount) return undefined;
  const message = Number.isNaN(stored.next)
    ? `${ACCOUNT_SEQUENCE_REF} does not contain a number for the next account, so first logins fail`
    : `${ACCOUNT_SEQUENCE_REF} gives the next account the number ${stored.next}, but the accounts go up to ${highestAccount}. A first login fails whenever its number is taken`;
  return sequenceFault(message, 'advance', sequence);
}
