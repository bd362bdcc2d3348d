import { groupBy, subtract } from '../base/collections.js';
import { accountsInFault, type Fault, identityOf, pathOf } from '../rules/faults.js';

const keyOf = (fault: Fault): string | undefined => fault.notes[0]?.content.key;

/**
 * What an old fault must share with a new one, besides its identity, in the order in which pairs are made. A bad value
 * may follow its note to another key or to another account, but not to both.
 */
const TIES: ((fault: Fault) => string)[] = [
  (fault) => `at ${pathOf(fault)} ${keyOf(fault)}`,
  (fault) => (fault.followsNote ? `key ${keyOf(fault)}` : 'anywhere'),
  (fault) => (fault.followsNote ? `account ${accountsInFault(fault)[0]}` : 'anywhere'),
];

const hasNoNewParty = (fault: Fault, old: Fault): boolean =>
  subtract(fault.parties ?? [], old.parties ?? [], String).length === 0;

/** The faults that `after` adds to `before`. Each old fault excuses at most one. */
export function newFaults(after: Fault[], before: Fault[]): Fault[] {
  if (after.length === 0 || before.length === 0) return after;
  const unused = new Set(before);
  let unexcused = after;
  for (const tie of TIES) {
    const matchOf = (fault: Fault): string => `${identityOf(fault)}\n${tie(fault)}`;
    const oldByTie = groupBy(unused, matchOf);
    unexcused = unexcused.filter((fault) => {
      const candidates = oldByTie.get(matchOf(fault)) ?? [];
      const old = candidates.at(-1);
      if (!old || !hasNoNewParty(fault, old)) return true;
      candidates.pop();
      unused.delete(old);
      return false;
    });
  }
  return unexcused;
}
