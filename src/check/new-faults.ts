import { groupBy, subtract } from '../base/collections.js';
import { accountsInFault, type Fault, identityOf, pathOf } from '../rules/faults.js';

const keyOf = (fault: Fault): string | undefined => fault.notes[0]?.content.key;

/**
 * What an old fault must share with a new one, besides its identity, to count as the same fault. The criteria are tried
 * in this order. A bad value may move with its note to another key or to another account, but not to both.
 */
const MATCH_CRITERIA: ((fault: Fault) => string)[] = [
  (fault) => `at ${pathOf(fault)} ${keyOf(fault)}`,
  (fault) => (fault.followsNote ? `key ${keyOf(fault)}` : 'anywhere'),
  (fault) => (fault.followsNote ? `account ${accountsInFault(fault)[0]}` : 'anywhere'),
];

const hasNoNewParty = (fault: Fault, old: Fault): boolean =>
  subtract(fault.parties ?? [], old.parties ?? [], String).length === 0;

/** Returns the faults that `after` adds to `before`. Each old fault is matched with at most one fault in `after`. */
export function newFaults(after: Fault[], before: Fault[]): Fault[] {
  if (after.length === 0 || before.length === 0) return after;
  const unused = new Set(before);
  let unmatched = after;
  for (const criterion of MATCH_CRITERIA) {
    const matchOf = (fault: Fault): string => `${identityOf(fault)}\n${criterion(fault)}`;
    const oldByMatch = groupBy(unused, matchOf);
    unmatched = unmatched.filter((fault) => {
      const candidates = oldByMatch.get(matchOf(fault)) ?? [];
      const old = candidates.at(-1);
      if (!old || !hasNoNewParty(fault, old)) return true;
      candidates.pop();
      unused.delete(old);
      return false;
    });
  }
  return unmatched;
}
