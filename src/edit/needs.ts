import { type LoginSettings, lowerCasesAny } from '../gerrit/login/settings.js';
import { SETTLED_MODES, type SettledMode } from '../gerrit/mode.js';

/** What has to be read before an action can run. The notes that share anything with these are read too. */
export interface Needs {
  keys?: string[];
  accounts?: number[];
  paths?: string[];
  /** Takes a scan of the whole tree, and runs after the other actions. */
  wholeTree?: 'fix' | SettledMode;
}

/** What is known of an action before it runs. */
export interface Intent {
  /** For the commit message. */
  summary: string;
  needs: Needs;
  /** Its line in a plan. */
  line?: number;
}

export const isRepair = (actions: Intent[]): boolean => actions.some(({ needs }) => needs.wholeTree === 'fix');

export const migrationOf = (actions: Intent[]): SettledMode | undefined =>
  SETTLED_MODES.find((mode) => actions.some(({ needs }) => needs.wholeTree === mode));

/** Where logins lower-case the name, the way back makes mixed-case keys unreachable. Any other migration changes no login. */
export const migrationChangesLogins = (target: SettledMode | undefined, logins: LoginSettings): boolean =>
  target === 'case-sensitive' && lowerCasesAny(logins);
