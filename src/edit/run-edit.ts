// This folder carries out edits, plans and undos. Each takes the same four steps: load it in batches (load/), run the
// actions of each batch (act/), check the batches and the final trees (judge/), and write the result (write/).

import type { Advice } from '../base/advice.js';
import { concatenated } from '../base/collections.js';
import { Findings } from '../check/findings.js';
import type { Site } from '../site/site.js';
import { divergedRefNotices } from '../site/tip.js';
import { leftBehindNotices } from './judge/effects/left-behind.js';
import { judge } from './judge/judge.js';
import { requireSafeSettings, requireUsableExport } from './judge/refusals.js';
import { rehearseResult } from './judge/rehearse-result.js';
import { tipToEdit } from './load/branch.js';
import { load } from './load/load.js';
import { migrationOf } from './needs.js';
import type { EditOutcome } from './outcome.js';
import { adviceOn, stoppedEdits } from './record/progress.js';
import { Refusal } from './refusal.js';
import type { EditRequest } from './request.js';
import { runBatches } from './run-batches.js';
import { commitBranchUpdates } from './write/commits.js';
import { write } from './write/write.js';

const NOTHING_DONE = {
  changes: [],
  effects: [],
  sharedLosses: [],
  workingLogins: [],
  memberships: [],
  lostNames: { loginNames: [], usernames: [] },
  settingsFiles: [],
  edits: [],
  reindex: [],
};

export async function runEdit(site: Site, request: EditRequest): Promise<EditOutcome> {
  const tip = await tipToEdit(site, request.actions);
  const { dryRun = false, actions, people } = request;
  const commonFields = { site, tip, dryRun, migratedTo: migrationOf(actions.common), read: people?.read };
  const stopped = await stoppedEdits(site);
  const adviceOnStopped = (isResuming: boolean): Advice[] =>
    stopped.flatMap((each) => (isResuming && each.stage === 'only All-Projects' ? [] : (adviceOn(site, each) ?? [])));
  let mode = site.mode;
  try {
    requireUsableExport(request);
    const warnings = await requireSafeSettings(site, request);
    const loaded = await load(site, tip, request);
    if (loaded.mode.forRules !== 'migration') mode = loaded.mode.forRules;
    const { edited, checks, failures } = await runBatches(site, loaded, dryRun);
    const judged = await judge({ site, loaded, edited, checks }, failures, request);
    const rehearsed = await rehearseResult({ site, loaded, edited, checks });
    const edits = await commitBranchUpdates(request, judged.updates);

    const { updates, ...checkResults } = judged;
    const outcome: EditOutcome = {
      ...commonFields,
      ...checkResults,
      mode,
      changes: concatenated(updates.map(({ changes }) => changes)),
      rehearsal: rehearsed?.rehearsal,
      settingsFiles: edited.settingsFiles,
      notices: [
        ...divergedRefNotices(tip),
        ...warnings,
        ...loaded.notices,
        ...judged.notices,
        ...(rehearsed?.notices ?? []),
        ...edited.notices,
        ...updates.flatMap(({ notices }) => notices),
        ...(await leftBehindNotices(site, edited)),
      ],
      edits,
      stoppedEdits: adviceOnStopped(!dryRun && edits.some(({ isResumed }) => isResumed)),
      hasHiddenNotes: updates.some(({ hidesNotes }) => hidesNotes),
    };
    return dryRun ? outcome : { ...outcome, record: await write(outcome, edits, request) };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const findings = error.findings ?? new Findings(site);
    const notices = divergedRefNotices(tip);
    return {
      ...commonFields,
      ...NOTHING_DONE,
      refusal: error,
      mode,
      findings,
      notices,
      stoppedEdits: adviceOnStopped(false),
      hasHiddenNotes: false,
    };
  }
}
