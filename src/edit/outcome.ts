import type { Advice } from '../base/advice.js';
import type { Listing } from '../base/collections.js';
import { Findings } from '../check/findings.js';
import type { RefusedHarms } from '../check/refused-harms.js';
import type { SettingsFile } from '../gerrit/account-settings.js';
import type { Group } from '../gerrit/group.js';
import type { Effects } from '../gerrit/login/effects.js';
import type { FinalMode, Mode } from '../gerrit/mode.js';
import type { ExportSummary } from '../people/person.js';
import type { Rehearsal } from '../people/rehearsal.js';
import type { Site } from '../site/site.js';
import { type Tip, tipToWorkOn } from '../site/tip.js';
import type { EditRecord } from './record/record.js';
import type { Refusal } from './refusal.js';

export interface Change {
  /**
   * `move` stores a note under its right note ID, `reassign` gives it to another account, and `merge` deletes a copy of
   * a note that stays. `hand-over` gives a service user another creator. For a setting (an SSH key, a token or a watched project), `key` is its name and `to` its file.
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
    | 'hand-over'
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

/** A username that stops leading to its owner's account after a merge (`lost`), and the name that remains (`kept`). */
export interface LostName {
  account: number;
  lost: string;
  kept: string;
}

/** The ref of a repository that an edit moves. */
export interface LocalRef {
  /** HEAD, or the full name of a local ref. */
  name: string;
  /** The branch that is checked out, if `name` is HEAD and there is one. */
  branch?: string;
  serverRef: string;
  /** The commit before the edit. All zeros if the ref does not exist in this repository yet. */
  from: string;
}

export interface RefMove extends LocalRef {
  to: string;
}

/** The predicted result of pushing an edit, together with any earlier commits that the server does not have. */
export interface PushOutlook {
  /** The hook's findings, if it would reject the push. */
  rejection?: Findings;
  /** Set if the push is only accepted once its commits are squashed into one. */
  squash?: { base: string; tree: string };
  /**
   * The number of faults for which Gerrit's own check rejects any push. Undefined if the tree is too large to check.
   */
  gerritFaults?: number;
}

/** The refs of one repository, which move together. */
export interface RepositoryEdit {
  site: Site;
  moves: RefMove[];
  /** The predicted result of pushing the first ref in `moves`. Only set in a clone. */
  outlook?: PushOutlook;
  /** True if the first commit has trailers that list the others. An amended commit keeps its message, so it has none. */
  hasTrailers: boolean;
}

/** What an edit did, or would do. */
export interface EditOutcome extends Effects {
  site: Site;
  tip: Tip;
  mode: Mode;
  dryRun: boolean;
  refusal?: Refusal;
  /** Set if the edit is refused for the harm that it would do. The effects and the rehearsal then describe that edit. */
  refusedHarms?: RefusedHarms;
  changes: Listing<Change>;
  /** A description of each login that did not lead to its account before the edit, and does now. */
  workingLogins: Listing<string>;
  memberships: Membership[];
  lostUsernames: LostName[];
  /** The files with settings that the edit changes on any account. */
  settingsFiles: SettingsFile[];
  /** Only with a file of people, in a dry run or if the edit is refused for harm. */
  rehearsal?: Rehearsal;
  read: ExportSummary | undefined;
  /** The errors that remain after a repair, and the warnings that the edit causes. */
  findings: Findings;
  notices: Advice[];
  /** The repository in which the command runs comes first. */
  edits: RepositoryEdit[];
  /** True if the edit is refused because of an earlier one that was stopped. */
  hasStoppedEdit?: boolean;
  /** Set if this run has only finished an earlier one. The effects are not known then. */
  finishes?: EditRecord;
  /** Set once the edit is written. */
  record?: EditRecord;
  migratedTo?: FinalMode;
  isUndo: boolean;
  /** The accounts whose entry in Gerrit's search index is outdated. */
  reindex: number[];
  hasHiddenNotes: boolean;
}

/** The outcome of an edit that has done nothing. */
export const emptyOutcome = async (site: Site, tip?: Tip): Promise<EditOutcome> => ({
  site,
  tip: tip ?? (await tipToWorkOn(site, () => true)),
  mode: site.mode,
  dryRun: false,
  read: undefined,
  findings: new Findings(site),
  isUndo: false,
  hasHiddenNotes: false,
  changes: [],
  effects: [],
  sharedLosses: [],
  workingLogins: [],
  memberships: [],
  lostUsernames: [],
  settingsFiles: [],
  notices: [],
  edits: [],
  reindex: [],
});

/** False if the edit is refused, if errors remain that need a decision, or if the hook would reject its push. */
export const isFine = ({ refusal, refusedHarms, findings, edits, finishes }: EditOutcome): boolean =>
  !refusal &&
  !refusedHarms &&
  findings.isOk &&
  !edits.some(({ outlook }) => outlook?.rejection) &&
  finishes?.isFine !== false;
