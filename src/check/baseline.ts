// A baseline is an earlier report of `check`. The problems in it are known, and `check --baseline` leaves them out.

import { groupBy, subtract } from '../base/collections.js';
import { redact } from '../base/text.js';
import { accountsInFault, type Fault, keysOf } from '../rules/faults.js';
import type { Severity } from '../rules/names.js';
import type { BaselineSummary } from './checked.js';
import { problemId, subjectOfId } from './problem-id.js';

/** The fields of a finding that a baseline needs. The rule may be one that only a later release has. */
export interface KnownProblem {
  id: string;
  rule: string;
  severity: Severity;
  ref: string;
  keys: string[];
  accounts: number[];
  message?: string;
  hidden?: number;
}

/** True if the fault is a known conflict that now involves fewer accounts or spellings. */
function isRemainderOf(known: KnownProblem, fault: Fault): boolean {
  const members = [...accountsInFault(fault), ...keysOf(fault).map(redact)];
  const knownMembers = [...known.accounts, ...known.keys];
  return members.length < knownMembers.length && subtract(members, knownMembers, (member) => member).length === 0;
}

/** A baseline without the field `hidden` has the number in its message. */
const hiddenIn = ({ hidden, message = '' }: KnownProblem): number =>
  hidden ?? Number(/.* hides ([\d,]+) external ID/.exec(message)?.[1]?.replaceAll(',', '') ?? 0);

export class Baseline {
  /** The known problems that have not been found again yet, by the first half of their ID. */
  private readonly unmatched: Map<string, KnownProblem[]>;
  private matches = 0;

  constructor(
    private readonly path: string,
    private readonly problems: KnownProblem[],
  ) {
    this.unmatched = groupBy(problems, ({ id }) => subjectOfId(id));
  }

  hasRule(rule: string): boolean {
    return this.problems.some((problem) => problem.rule === rule);
  }

  /** Returns true if the fault is known. Each known problem matches once. One that has got worse counts as new. */
  match(fault: Fault, severity: Severity): boolean {
    const id = problemId(fault);
    const candidates = this.unmatched.get(subjectOfId(id)) ?? [];
    const position = candidates.findIndex((known) => known.id === id || (fault.parties && isRemainderOf(known, fault)));
    const [known] = position < 0 ? [] : candidates.splice(position, 1);
    if (!known || (known.severity === 'warning' && severity === 'error')) return false;
    if (fault.hidden !== undefined && fault.hidden > hiddenIn(known)) return false;
    this.matches++;
    return true;
  }

  summary(wasLookedFor: (problem: KnownProblem) => boolean): BaselineSummary {
    const resolved = [...this.unmatched.values()].flat().filter(wasLookedFor).length;
    return { path: this.path, known: this.matches, resolved };
  }
}
