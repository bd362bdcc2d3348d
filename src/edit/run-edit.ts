// This folder carries out edits, plans and undos. Each takes the same four steps: load it in batches (load/), run the
// actions of each batch (act/), check the batches and the final trees (judge/), and write the result (write/).

import { isEqual, uniqWith } from 'es-toolkit';
import { concatenated } from '../base/collections.js';
import { refusedHarms } from '../check/refused-harms.js';
import { FINAL_MODES } from '../gerrit/mode.js';
import type { Harm } from '../harm/harm.js';
import { Allowed } from '../harm/table.js';
import { pendingMigrationMode } from '../site/settings/switch.js';
import type { Site } from '../site/site.js';
import { divergedRefNotices } from '../site/tip.js';
import { harmsOfMigrating, harmsOfWriting } from '../site/write-harms.js';
import { undoneCommitOf } from './handling.js';
import type { EditToJudge } from './judge/batch-checks.js';
import { leftBehindNotices } from './judge/effects/left-behind.js';
import { judge } from './judge/judge.js';
import { judgeSettings, requireUsableExport } from './judge/refusals.js';
import { rehearseResult } from './judge/rehearse-result.js';
import { tipToEdit } from './load/branch.js';
import { load } from './load/load.js';
import { migrationOf } from './needs.js';
import type { EditOutcome, RepositoryEdit } from './outcome.js';
import { emptyOutcome } from './outcome.js';
import { Refusal } from './refusal.js';
import type { EditRequest } from './request.js';
import { runBatches } from './run-batches.js';
import { commitBranchUpdates } from './write/commits.js';
import type { RefsRead } from './write/move-refs.js';
import { write } from './write/write.js';

/** Nobody else writes to a clone. */
function refsRead({ site, loaded, checks }: EditToJudge): RefsRead[] {
  if (site.isClone) return [];
  return loaded.branches.map(({ kind, site, tip }) => ({
    site,
    read: kind === 'notes' ? checks.accountsRead : { [tip.source]: tip.commit.oid },
  }));
}

/** The harms that come from where and when the edit is written, and not from its content. */
function harmsOfCommitting({ site, loaded, checks }: EditToJudge, edits: RepositoryEdit[], isDryRun: boolean): Harm[] {
  if (edits.length === 0) return [];
  const harms = uniqWith(
    edits.flatMap((edit) => harmsOfWriting(edit.site)),
    isEqual,
  );
  const to = migrationOf(loaded.common) ?? (checks.movesToOtherMode && FINAL_MODES.find((mode) => mode === site.mode));
  // New settings take a restart, so a dry run that tries them out does not depend on the Gerrit that runs today.
  const triesOutNewMode = isDryRun && pendingMigrationMode(site) === to;
  return to && !triesOutNewMode ? [...harms, ...harmsOfMigrating(site, to)] : harms;
}

export async function runEdit(site: Site, request: EditRequest): Promise<EditOutcome> {
  const tip = await tipToEdit(site, request.actions);
  const { dryRun = false, actions, people, allowed = new Allowed() } = request;
  const isUndo = undoneCommitOf(actions.common) !== undefined;
  const commonFields = { site, tip, dryRun, isUndo, migratedTo: migrationOf(actions.common), read: people?.read };
  let mode = site.mode;
  try {
    requireUsableExport(request);
    const settings = await judgeSettings(site, request);
    const loaded = await load(site, tip, request);
    if (loaded.mode.forRules !== 'migration') mode = loaded.mode.forRules;
    const { edited, checks, failures } = await runBatches(site, loaded);
    const edit = { site, loaded, edited, checks };
    const judged = await judge(edit, failures, request);
    const rehearsed = await rehearseResult(edit);
    const edits = await commitBranchUpdates(request, judged.updates);

    const { updates, harms, ...checkResults } = judged;
    for (const { allow, accounts } of checks.effects.allowingLines) allowed.add(allow, accounts);
    const otherHarms = [...settings.harms, ...harmsOfCommitting(edit, edits, dryRun)];
    const refused = await refusedHarms(site, harms.concat(rehearsed?.harms ?? [], otherHarms), allowed);
    const outcome: EditOutcome = {
      ...commonFields,
      ...checkResults,
      mode,
      changes: concatenated(updates.map(({ changes }) => changes)),
      rehearsal: dryRun || refused ? rehearsed?.rehearsal : undefined,
      settingsFiles: edited.settingsFiles,
      notices: [
        ...divergedRefNotices(tip),
        ...settings.notices,
        ...loaded.notices,
        ...judged.notices,
        ...(rehearsed?.notices ?? []),
        ...edited.notices,
        ...updates.flatMap(({ notices }) => notices),
        ...(await leftBehindNotices(site, edited)),
      ],
      edits,
      hasHiddenNotes: updates.some(({ hidesNotes }) => hidesNotes),
    };
    if (refused) {
      const notices = [...divergedRefNotices(tip), ...loaded.notices];
      const changes = dryRun ? outcome.changes : [];
      const { findings } = settings;
      return {
        ...outcome,
        refusedHarms: refused,
        changes,
        edits: [],
        workingLogins: [],
        findings,
        notices,
      };
    }
    return dryRun ? outcome : { ...outcome, record: await write(outcome, edits, request, refsRead(edit)) };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const outcome = { ...(await emptyOutcome(site, tip)), ...commonFields, refusal: error, mode };
    return { ...outcome, findings: error.findings ?? outcome.findings, notices: divergedRefNotices(tip) };
  }
}
