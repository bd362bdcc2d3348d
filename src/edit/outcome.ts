import type { Listing } from '../base/collections.js';
import { Findings, type RefusedHarms } from '../check/findings.js';
import type { FinalMode, Mode } from '../gerrit/key.js';
import { EffectList } from '../gerrit/login/effects.js';
import type { Site } from '../site/site.js';
import { type Tip, tipToWorkOn } from '../site/tip.js';
import type { AllEffects } from './effects/effects.js';
import type { LocalRef } from './open/branch.js';
import type { EditRecord } from './record/record.js';
import type { Refusal } from './refusal.js';
import type { Change } from './step.js';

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
  /** The predicted result of pushing the first ref in `moves`. Only set in a clone. */
  outlook?: PushOutlook;
  /** True if the first commit has trailers that list the others. An amended commit keeps its message, so it has none. */
  hasTrailers: boolean;
}

/** What an edit did, or would do. */
export interface EditOutcome extends Omit<AllEffects, 'harms'> {
  site: Site;
  tip: Tip;
  mode: Mode;
  dryRun: boolean;
  refusal?: Refusal;
  /** Set if the edit is refused for the harm that it would do. The effects then describe that edit. */
  refusedHarms?: RefusedHarms;
  changes: Listing<Change>;

  /** The errors that remain after a repair, and the warnings that the edit causes. */
  findings: Findings;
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
  tip: tip ?? (await tipToWorkOn(site)),
  mode: site.mode,
  dryRun: false,
  findings: new Findings(site),
  isUndo: false,
  hasHiddenNotes: false,
  changes: [],
  effects: new EffectList(),
  sharedLosses: [],
  workingLogins: [],
  memberships: [],
  lostUsernames: [],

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
