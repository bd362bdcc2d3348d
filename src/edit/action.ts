import type { SettledMode } from '../gerrit/mode.js';
import type { Draft } from './draft.js';

/** What has to be read before an action can run. The notes that share anything with these are read too. */
export interface Needs {
  keys?: string[];
  accounts?: number[];
  paths?: string[];
  /** Takes a scan of the whole tree, and runs after the other actions. */
  wholeTree?: 'fix' | SettledMode;
  /** The action can also run in All-Projects. */
  serviceUsers?: 'also' | 'only';
}

/** One edit command, or one line of a plan. `apply` changes the draft, and reads and writes nothing else. */
export interface Action {
  /** For the commit message. */
  summary: string;
  needs: Needs;
  apply(draft: Draft): void;
  /** Its line in a plan. */
  line?: number;
}
