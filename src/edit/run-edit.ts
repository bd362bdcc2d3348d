// This folder carries out edits, plans and undos. Each is run on a draft (open/, commands/, draft/), checked with the
// hook's rules (judge.ts), compared with the site as it was (effects/), and then written (write/).

import { compact, isEqual, uniqWith } from 'es-toolkit';
import { concatenated, sortedUnique } from '../base/collections.js';
import { CannotRun } from '../base/messages.js';
import { refusedHarms } from '../check/findings.js';
import { FINAL_MODES } from '../gerrit/key.js';
import { CONFIG_REF, EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import { Allowed, type Harm } from '../harm/harm.js';
import type { Site } from '../site/site.js';
import { divergedRefNotices, findTip, requireTip, type Tip, tipToWorkOn } from '../site/tip.js';
import { harmsOfMigrating, harmsOfWriting } from '../site/write-harms.js';
import { commandOf } from './commands/table.js';
import { effectsOf } from './effects/effects.js';
import { judge } from './judge.js';
import { openEdit } from './open-edit.js';
import { EditOutcome, type RepositoryEdit } from './outcome.js';
import { Refusal } from './refusal.js';
import { belongsInAllProjects, type EditRequest, migrationOf, type OpenEdit } from './request.js';
import { type CombinedDrafts, runPortions } from './result.js';
import { commitBranchUpdates } from './write/commits.js';
import { write } from './write/write.js';

async function tipToEdit(site: Site, request: EditRequest): Promise<Tip> {
  const worksInAllProjects = !request.undo && request.steps.every((step) => commandOf(step).repository);
  if (!belongsInAllProjects(request)) return tipToWorkOn(site, worksInAllProjects);
  if (!(await findTip(site, EXTERNAL_IDS_REF))) return requireTip(site, CONFIG_REF);
  throw new CannotRun(
    `${site.dir} is All-Users, but service users are stored in All-Projects. Run the command there, for example with -C ${site.projectDir('allProjects')}`,
  );
}

/** The harms that come from where and when the edit is written, and not from its content. */
function harmsOfCommitting(edit: OpenEdit, { movesToOtherMode }: CombinedDrafts, edits: RepositoryEdit[]): Harm[] {
  const { site, migratesTo, dryRun } = edit;
  if (edits.length === 0) return [];
  const ofEach = edits.flatMap((each) => harmsOfWriting(each.site));
  const harms = uniqWith(ofEach, isEqual);
  const to = migratesTo ?? (movesToOtherMode && FINAL_MODES.find((mode) => mode === site.mode));
  // New settings take a restart, so a dry run that tries them out does not depend on the Gerrit that runs today.
  const triesOutNewMode = dryRun && site.pendingMigrationMode === to;
  return to && !triesOutNewMode ? [...harms, ...harmsOfMigrating(site, to)] : harms;
}

export async function runEdit(site: Site, request: EditRequest): Promise<EditOutcome> {
  const tip = await tipToEdit(site, request);
  const { dryRun = false, undo, allowed = new Allowed() } = request;
  const empty: EditOutcome = {
    ...new EditOutcome(tip),
    dryRun,
    isUndo: undo !== undefined,
    migratedTo: migrationOf(request),
    notices: divergedRefNotices(tip),
  };
  try {
    const edit = await openEdit(tip, { ...request, allowed });
    const { notes, extension, mode } = edit;
    if (mode.forRules !== 'migration') empty.mode = mode.forRules;
    const result = await runPortions(edit);
    // Free the loaded notes, to make room in memory for the new trees.
    if (notes) notes.all = undefined;
    const [updates, findings] = await judge(edit, result);
    const { harms, ...effects } = await effectsOf(edit, result, updates[0]?.stateAfter ?? edit.base);
    const edits = await commitBranchUpdates(request, updates, effects.memberships);
    const refused = await refusedHarms(site, harms.concat(harmsOfCommitting(edit, result, edits)), allowed);
    const changes = refused && !dryRun ? [] : concatenated(updates.map((update) => update.changes));
    const notices = [...empty.notices, ...compact([mode.notice]), ...(extension?.notices ?? [])];
    const outcome = { ...empty, ...effects, changes, notices };
    if (refused)
      return { ...outcome, refusedHarms: refused, workingLogins: [], findings: extension?.findings ?? empty.findings };
    const accepted: EditOutcome = {
      ...outcome,
      edits,
      findings,
      notices: [...notices, ...result.notices, ...effects.notices, ...findings.notices],
      reindex: sortedUnique(result.reindex),
      hasHiddenNotes: (await notes?.index.hasLayoutProblems(updates[0]?.step.tree as string)) ?? false,
    };
    return dryRun ? accepted : { ...accepted, record: await write(edit, accepted) };
  } catch (refusal) {
    if (!(refusal instanceof Refusal)) throw refusal;
    return { ...empty, refusal, findings: refusal.findings ?? empty.findings };
  }
}
