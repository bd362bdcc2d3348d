import { Advice } from '../base/advice.js';
import type { Findings } from '../check/findings.js';
import type { Mode, SettledMode } from '../gerrit/mode.js';
import type { ReadableNote } from '../gerrit/note.js';
import type { Site } from '../site/site.js';
import type { Tip } from '../site/tip.js';
import type { PushOutlook } from './push-outlook.js';

export interface Change {
  /** `move` refiles a note, `reassign` gives it to another account, and `merge` deletes a copy of a note that stays. */
  action:
    | 'move'
    | 'recode'
    | 'merge'
    | 'remove'
    | 'rename'
    | 'add'
    | 'reassign'
    | 'remove-email'
    | 'remove-password'
    | 'register'
    | 'unregister'
    | 'preferred-email'
    | 'deactivate';
  key: string | null;
  newKey?: string;
  account: number | null;
  newAccount?: number;
  from: string | null;
  to: string | null;
}

/** An edit that must not be made: exit status 1. */
export class Refusal extends Error {
  readonly advice: Advice;
  findings?: Findings;
  duplicates?: ReadableNote[][];
  /** All the emails of an account among the duplicates. */
  emailsOf?: (account: number) => string[];
  /** The line of the plan that is to blame. */
  line?: number;

  constructor(message: string, ...commands: (string | undefined)[]) {
    super(message);
    this.advice = new Advice(message, ...commands);
  }

  with(details: Pick<Refusal, 'findings' | 'duplicates' | 'emailsOf' | 'line'>): this {
    return Object.assign(this, details);
  }
}

export interface RefMove {
  /** HEAD, or the full name of a local ref. */
  name: string;
  /** The branch that is checked out, if `name` is HEAD and there is one. */
  branch?: string;
  serverRef: string;
  /** Zeros for a ref that is new here. */
  from: string;
  to: string;
}

/** The refs of one repository, which move together. */
export interface RepositoryEdit {
  site: Site;
  moves: RefMove[];
  /** What a push of the first move will meet. Only for a clone. */
  outlook?: PushOutlook;
  /** True if an earlier run made this commit. */
  isResumed?: boolean;
}

/** What an edit did, or would do. */
export interface EditOutcome {
  site: Site;
  tip: Tip;
  mode: Mode;
  dryRun: boolean;
  refusal?: Refusal;
  changes: Change[];
  /** The errors that remain after a repair, and the warnings that the edit brings. */
  findings: Findings;
  notices: Advice[];
  /** The repository at hand comes first. */
  edits: RepositoryEdit[];
  migratedTo?: SettledMode;
  /** The accounts whose entry in Gerrit's search index is outdated. */
  reindex: number[];
  hasHiddenNotes: boolean;
}
