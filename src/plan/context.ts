import type { Action } from '../edit/action.js';
import type { Stored } from '../edit/load/stored.js';
import type { Mode } from '../gerrit/mode.js';
import type { Owners } from '../people/owners.js';
import type { Fault } from '../rules/faults.js';
import type { RuleContext } from '../rules/rule.js';
import type { RuleName } from '../rules/table.js';
import type { Accounts } from '../site/accounts/accounts.js';

/** What all the clusters of one plan share. */
export interface PlanContext {
  stored: Stored;
  /** `fix`, and `migrate` if the plan has that. */
  lastActions: Action[];
  /** The mode in which the lines run. */
  mode: Mode;
  /** With the mode that the site has after the plan. */
  rules: RuleContext;
  owners: Owners | undefined;
  loginAccounts: Pick<Accounts, 'loginContext'>;
  administrators: ReadonlySet<number>;
  isOn(rule: RuleName): boolean;
  /** True of the faults that the plan has to clear. */
  isBlocking(fault: Fault): boolean;
  /** A name that nobody has, to give this account in place of that name. */
  freeName(name: string, account: number): string;
}
