import { type LoginSettings, lowerCasesAny } from '../gerrit/login/settings.js';
import type { FinalMode } from '../gerrit/mode.js';
import type { Reason } from '../harm/reasons.js';

/** What must be loaded before an action can run. Related notes, such as those with the same name, are loaded too. */
export interface Needs {
  keys?: string[];
  /** The email addresses that the action writes. The address in a `mailto:` key need not be listed. */
  emails?: string[];
  accounts?: number[];
  /** The accounts, among `accounts`, whose SSH keys, tokens and watched projects are needed too. */
  accountsWithSettings?: number[];
  paths?: string[];
  /** True if the action edits serviceuser.db directly, and not only by changing a username. */
  serviceUsers?: boolean;
  /** Set for `fix` and `migrate`, which need a scan of the whole tree and run after the other actions. */
  wholeTree?: 'fix' | FinalMode;
}

export const CONDITIONS = ['is inactive', 'does not exist', 'loses nothing'] as const;

/** A fact about an account that must hold for a line of a plan to be applied. */
export interface Condition {
  account: number;
  holds: (typeof CONDITIONS)[number];
}

/** What is known of an action before it runs. */
export interface Intent {
  /** For the commit message. */
  summary: string;
  needs: Needs;
  /** The action's line in a plan. */
  line?: number;
  conditions?: Condition[];
  /** The reasons after `--allow` on that line. */
  allow?: Reason[];
  /** Set for an undo (see handling.ts). `backTo` is the mode to return to, if the undone edit was a migration. */
  undoes?: { commit: string; backTo: FinalMode | undefined };
}

export const isRepair = (actions: Intent[]): boolean => actions.some(({ needs }) => needs.wholeTree === 'fix');

export function migrationOf(actions: Intent[]): FinalMode | undefined {
  const targetOf = ({ needs, undoes }: Intent): FinalMode | undefined =>
    needs.wholeTree === 'fix' ? undefined : (needs.wholeTree ?? undoes?.backTo);
  const action = actions.find(targetOf);
  return action && targetOf(action);
}

/**
 * A migration changes logins in only one case: if logins convert the name to lower case, they no longer find mixed-case
 * keys once the site is case-sensitive.
 */
export const migrationChangesLogins = (target: FinalMode | undefined, logins: LoginSettings): boolean =>
  target === 'case-sensitive' && lowerCasesAny(logins);
