import type { Listing } from '../base/collections.js';
import type { Advice } from '../base/messages.js';
import { Findings, type RefusedHarms } from '../check/findings.js';
import type { FinalMode, Mode } from '../gerrit/key.js';
import { EffectList, type SharedLoss } from '../gerrit/login/effects.js';
import type { NewObjects } from '../git/new-objects.js';
import type { Site } from '../site/site.js';
import { type Tip, tipToWorkOn } from '../site/tip.js';
import type { LostName } from './effects/found.js';
import type { LocalRef } from './open/branch.js';
import type { EditRecord } from './record/record.js';
import type { Refusal } from './refusal.js';
import type { Change } from './step.js';
import type { Membership } from './trailers.js';

export interface RefMove extends LocalRef {
  to: string;
}

/** The predicted result of pushing an edit, together with any earlier commits that the server does not have. */
export interface PushOutlook {
  /** The hook's findings, if it would reject the push. */
  rejection?: Findings;
  /** Set if the push is only accepted once its commits are squashed into one. */
  squash?: { base: string; tree: string };
  /** The number of faults for which Gerrit's own check rejects any push. Undefined if the tree is too large to check. */
  gerritFaults?: number;
}

/** The refs of one repository, which move together. */
export interface RepositoryEdit {
  site: Site;
  moves: RefMove[];
  /** The new commits and their content. Not set for an edit that an earlier run has made. */
  objects?: NewObjects;
  /** The predicted result of pushing the first ref in `moves`. Only set in a clone. */
  outlook?: PushOutlook;
  /** True if the first commit has trailers that list the others. An amended commit keeps its message, so it has none. */
  hasTrailers: boolean;
}

/** What an edit did, or would do. A new outcome is that of an edit that has done nothing. */
export class EditOutcome {
  site: Site;
  mode: Mode;
  dryRun = false;
  refusal?: Refusal;
  /** Set if the edit is refused for the harm that it would do. The effects then describe that edit. */
  refusedHarms?: RefusedHarms;
  changes: Listing<Change> = [];
  effects = new EffectList();
  sharedLosses: SharedLoss[] = [];
  /** A description of each login that did not lead to its account before the edit, and does now. */
  workingLogins: Listing<string> = [];
  memberships: Membership[] = [];
  lostUsernames: LostName[] = [];
  notices: Advice[] = [];
  /** The errors that remain after a repair, and the warnings that the edit causes. */
  findings: Findings;
  /** The repository in which the command runs comes first. */
  edits: RepositoryEdit[] = [];
  /** True if the edit is refused because of an earlier one that was stopped. */
  hasStoppedEdit?: boolean;
  /** Set if this run has only finished an earlier one. The effects are not known then. */
  finishes?: EditRecord;
  /** Set once the edit is written. */
  record?: EditRecord;
  migratedTo?: FinalMode;
  isUndo = false;
  /** The accounts whose entry in Gerrit's search index is outdated. */
  reindex: number[] = [];
  hasHiddenNotes = false;

  constructor(readonly tip: Tip) {
    this.site = tip.site;
    this.mode = tip.site.mode;
    this.findings = new Findings(tip.site);
  }
}

export const emptyOutcome = async (site: Site): Promise<EditOutcome> => new EditOutcome(await tipToWorkOn(site));

/** False if the edit is refused, if errors remain that need a decision, or if the hook would reject its push. */
export const isFine = ({ refusal, refusedHarms, findings, edits, finishes }: EditOutcome): boolean =>
  !refusal &&
  !refusedHarms &&
  findings.isOk &&
  !edits.some(({ outlook }) => outlook?.rejection) &&
  finishes?.isFine !== false;
