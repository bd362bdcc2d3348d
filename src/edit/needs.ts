import { type LoginSettings, lowerCasesAny } from '../gerrit/login/settings.js';
import type { FinalMode } from '../gerrit/mode.js';

/** What has to be read before an action can run. The notes that share anything with these are read too. */
export interface Needs {
  keys?: string[];
  /** The addresses that it writes, unless those of mailto: keys. */
  emails?: string[];
  accounts?: number[];
  /** Those of the accounts whose SSH keys, tokens and watched projects it needs too. */
  accountsWithSettings?: number[];
  paths?: string[];
  /** True if the action edits serviceuser.db directly, and not only by changing a username. */
  serviceUsers?: boolean;
  /** Takes a scan of the whole tree, and runs after the other actions. */
  wholeTree?: 'fix' | FinalMode;
}

export const CONDITIONS = ['is inactive', 'does not exist', 'loses nothing'] as const;

/** What a line of a plan rests on. */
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
  /** Set for an undo, which puts back all that belongs together by itself. It may lead back to another mode. */
  undoes?: { commit: string; backTo: FinalMode | undefined };
}

export const isRepair = (actions: Intent[]): boolean => actions.some(({ needs }) => needs.wholeTree === 'fix');

export const isUndo = (actions: Intent[]): boolean => actions.some(({ undoes }) => undoes);

export function migrationOf(actions: Intent[]): FinalMode | undefined {
  const targetOf = ({ needs, undoes }: Intent): FinalMode | undefined =>
    needs.wholeTree === 'fix' ? undefined : (needs.wholeTree ?? undoes?.backTo);
  const action = actions.find(targetOf);
  return action && targetOf(action);
}

/** Where logins lower-case the name, the way back makes mixed-case keys unreachable. Any other migration changes no login. */
export const migrationChangesLogins = (target: FinalMode | undefined, logins: LoginSettings): boolean =>
  target === 'case-sensitive' && lowerCasesAny(logins);
