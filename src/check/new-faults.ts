import { append, subtract } from '../base/collections.js';
import { accountsOf, type Fault, identityOf, pathOf } from '../rules/faults.js';

/**
 * What an old fault must share with a new one, besides its identity, in the order in which pairs are made. A bad value
 * may follow its note to another key or to another account, but not to both.
 */
function tiesOf(fault: Fault): string[] {
  const [key, account] = [fault.notes[0]?.content.key, accountsOf(fault)[0]];
  const samePlace = `at ${pathOf(fault)} ${key}`;
  const ties = fault.followsNote ? [samePlace, `key ${key}`, `account ${account}`] : [samePlace, 'anywhere'];
  return ties.map((tie) => `${identityOf(fault)}\n${tie}`);
}

const hasNoNewParty = (fault: Fault, old: Fault): boolean =>
  subtract(fault.parties ?? [], old.parties ?? [], String).length === 0;

/** The faults that `after` adds to `before`. Each old fault excuses at most one. */
export function newFaults(after: Fault[], before: Fault[]): Fault[] {
  if (after.length === 0 || before.length === 0) return after;
  const oldByTie = new Map<string, Fault[]>();
  for (const old of before) for (const tie of tiesOf(old)) append(oldByTie, tie, old);

  const used = new Set<Fault>();
  let unexcused = after.map((fault) => ({ fault, ties: tiesOf(fault) }));
  for (const round of [0, 1, 2]) {
    unexcused = unexcused.filter(({ fault, ties }) => {
      const candidates = oldByTie.get(ties[round] ?? '') ?? [];
      while (used.has(candidates.at(-1) as Fault)) candidates.pop();
      const old = candidates.at(-1);
      if (!old || !hasNoNewParty(fault, old)) return true;
      used.add(old);
      return false;
    });
  }
  return unexcused.map(({ fault }) => fault);
}
