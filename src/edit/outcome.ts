import type { Advice } from '../base/advice.js';
import type { Listing } from '../base/collections.js';
import type { Findings } from '../check/findings.js';
import type { SettingsFile } from '../gerrit/account-settings.js';
import type { Group } from '../gerrit/group.js';
import type { Effects } from '../gerrit/login/effects.js';
import type { FinalMode, Mode } from '../gerrit/mode.js';
import type { ExportSummary } from '../people/person.js';
import type { Rehearsal } from '../people/rehearsal.js';
import type { Site } from '../site/site.js';
import type { Tip } from '../site/tip.js';
import type { EditRecord } from './record/record.js';
import type { Refusal } from './refusal.js';

export interface Change {
  /**
   * `move` refiles a note, `reassign` gives it to another account, and `merge` deletes a copy of a note that stays.
   * A setting is an SSH key, a token or a watched project: `key` has its name, and `to` has its file.
   */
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
    | 'deactivate'
    | 'activate'
    | 'restore'
    | 'copy-password'
    | 'copy-setting'
    | 'remove-setting';
  key: string | null;
  newKey?: string;
  account: number | null;
  newAccount?: number;
  from: string | null;
  to: string | null;
}

/** A group that the survivor of a merge has yet to be added to. */
export interface Membership {
  group: Group;
  account: number;
}

/** A name that no longer leads to its owner's account after a merge, and the one that the account has instead. */
export interface LostName {
  account: number;
  lost: string;
  kept: string;
}

/** The names that people probably use, and that merges have deleted. */
export interface LostNames {
  loginNames: LostName[];
  usernames: LostName[];
}

/** The ref of a repository that an edit moves. */
export interface LocalRef {
  /** HEAD, or the full name of a local ref. */
  name: string;
  /** The branch that is checked out, if `name` is HEAD and there is one. */
  branch?: string;
  serverRef: string;
  /** Zeros for a ref that is new here. */
  from: string;
}

export interface RefMove extends LocalRef {
  to: string;
}

/** What will become of a push of an edit, together with the commits before it that the server lacks. */
export interface PushOutlook {
  /** The hook's verdict, if that is a rejection. */
  rejection?: Findings;
  /** Set if the push only passes as one commit. */
  squash?: { base: string; tree: string };
  /** The faults for which Gerrit's own check refuses any push. Undefined if the tree is too large to look. */
  gerritFaults?: number;
}

/** The refs of one repository, which move together. */
export interface RepositoryEdit {
  site: Site;
  moves: RefMove[];
  /** What a push of the first move will meet. Only for a clone. */
  outlook?: PushOutlook;
  /** True if an earlier run made this commit. */
  isResumed?: boolean;
  /** The commit that names the edit's others. An amended one has kept its message, and does not. */
  mainCommit?: string;
}

/** What an edit did, or would do. */
export interface EditOutcome extends Effects {
  site: Site;
  tip: Tip;
  mode: Mode;
  dryRun: boolean;
  refusal?: Refusal;
  changes: Listing<Change>;
  /** A description of each login that did not lead to its account before the edit, and does now. */
  workingLogins: Listing<string>;
  memberships: Membership[];
  lostNames: LostNames;
  /** The files with settings that the edit changes on any account. */
  settingsFiles: SettingsFile[];
  /** Only in a dry run with a file of people. */
  rehearsal?: Rehearsal;
  read: ExportSummary | undefined;
  /** The errors that remain after a repair, and the warnings that the edit brings. */
  findings: Findings;
  notices: Advice[];
  /** The repository at hand comes first. */
  edits: RepositoryEdit[];
  /** Says what earlier runs that were stopped have changed. */
  stoppedEdits: Advice[];
  /** Set once the edit is written. */
  record?: EditRecord;
  migratedTo?: FinalMode;
  /** The accounts whose entry in Gerrit's search index is outdated. */
  reindex: number[];
  hasHiddenNotes: boolean;
}
