import { ACCOUNT_SEQUENCE_REF } from '../gerrit/refs.js';
import type { AccountSequence, FaultDetails } from './rule.js';

const FIRST_ACCOUNT = 1_000_000;
/** Accounts that were deleted, or never reached a replica, may have had higher numbers that changes still name. */
const NUMBERS_SKIPPED = 1000;

export function missingAccountSequence({ exists, highestAccount }: AccountSequence): FaultDetails | undefined {
  if (exists) return undefined;
  const next = Math.max(FIRST_ACCOUNT, highestAccount()) + NUMBERS_SKIPPED;
  return {
    notes: [],
    message: `All-Users has no ${ACCOUNT_SEQUENCE_REF}, from which Gerrit takes the number of a new account. Without it, first logins fail`,
    fix: {
      text: `create the ref, so that new accounts start at ${next}, well above those that exist`,
      sequenceStart: next,
    },
    identity: ACCOUNT_SEQUENCE_REF,
  };
}
