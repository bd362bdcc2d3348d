// This folder checks the final trees of an edit with the hook's rules, before anything is written.

import { once, zip } from 'es-toolkit';
import { distinct } from '../../base/collections.js';
import { requireMemory } from '../../base/limits.js';
import { Advice, formatNumber } from '../../base/messages.js';
import { Findings } from '../../check/findings.js';
import { singleStep, stepsBetween } from '../../check/steps.js';
import { readCommit } from '../../git/commit.js';
import { publishedBase } from '../../site/tip.js';
import type { PushOutlook } from '../outcome.js';
import { Refusal, refuseIfAny } from '../refusal.js';
import type { OpenEdit } from '../request.js';
import type { CombinedDrafts } from '../result.js';
import { refuseUndoConflicts } from './undo-conflicts.js';
import { type BranchUpdate, changesTree, updatesOf } from './updates.js';

async function pushOutlook({ branch, step, isAmended, ...rules }: BranchUpdate): Promise<PushOutlook> {
  const { site, commit: tip } = branch;
  const { tree } = step;
  const gerritFaults = await rules.gerritFaultsIn(tree);
  const parentOid = isAmended ? tip.parents[0] : tip.oid;
  if (!parentOid) return { gerritFaults };
  const parent = await readCommit(site.repository.objects, parentOid);
  const base = (await publishedBase(branch)) ?? parent;
  // An undo has a second base, which permits the faults that it restores. The hook lacks that base, so check again.
  if (base.oid === tip.oid && step.bases.length === 1) return { gerritFaults };

  const whole = { commit: null, tree, bases: [base.tree] };
  const findingsIfSquashed = await rules.verdictOn(singleStep(base.tree, whole));
  const rejected = { gerritFaults, rejection: findingsIfSquashed };
  const squashed = { gerritFaults, squash: { base: base.oid, tree } };
  if (base.oid === parent.oid) return findingsIfSquashed.isOk ? { gerritFaults } : rejected;

  const earlier = await stepsBetween(site, base, parent);
  const commits = earlier.commits && [...earlier.commits, { commit: null, tree, bases: [parent.tree] }];
  const findingsIfUnsquashed = await rules.verdictOn({ ...earlier, commits, whole });
  if (!findingsIfUnsquashed.isOk) return findingsIfSquashed.isOk ? squashed : rejected;
  const gerritRefusesOnlyParent =
    findingsIfSquashed.isOk && gerritFaults === 0 && (await rules.gerritFaultsIn(parent.tree));
  return gerritRefusesOnlyParent ? squashed : { gerritFaults };
}

/** The main commit's message names every changed account ref, and must stay within the size that the hook reads. */
const MAX_ACCOUNT_CONFIGS = 100_000;
/** Roughly how much memory the tree and the commits still need for each note and account.config that is written. */
const BYTES_FOR_NEW_NOTE = 200;
const BYTES_FOR_NEW_CONFIG = 2000;
const AMEND_IS_IGNORED =
  '--amend was ignored, because the last commit is already on the server. The edit gets a commit of its own';

/** Returns a refusal for each error, with the lines of the plan that cause it. */
function verdictRefusals(verdict: Findings, { added, lines: byNote }: CombinedDrafts): Refusal[] {
  const lineAt = once(() => new Map(added.map(({ path }, place) => [path, byNote[place]])));
  return verdict.errors.map(({ fault }) => {
    const lines = distinct((fault.group ?? fault.notes).map(({ entry }) => lineAt().get(entry.path)));
    const [line, ...otherLines] = lines.sort((left, right) => right - left);
    const cause = line === undefined ? '' : `: ${fault.message}`;
    return new Refusal(`the hook would reject the result${cause}`).with({ findings: verdict, line, otherLines });
  });
}

/**
 * Makes the new tree of each branch, and refuses what the hook would reject. The findings are the errors that remain
 * after a repair, and the warnings that the edit causes.
 */
export async function judge(edit: OpenEdit, result: CombinedDrafts): Promise<[BranchUpdate[], Findings]> {
  const { site, amend } = edit;
  const { failures } = result;
  site.showProgress('checking the result');
  if (result.accounts.size > MAX_ACCOUNT_CONFIGS)
    throw new Refusal(
      `one edit can change the account.config of at most ${formatNumber(MAX_ACCOUNT_CONFIGS)} accounts, and this one changes more. Split the plan, and apply each part`,
    );
  requireMemory(BYTES_FOR_NEW_NOTE * result.added.length + BYTES_FOR_NEW_CONFIG * result.accounts.size);
  const updates = await updatesOf(edit, result).catch((error: unknown) => {
    if (error instanceof Refusal) refuseIfAny([...failures, error]);
    throw error;
  });
  const verdicts: Findings[] = [];
  for (const update of updates) verdicts.push(await update.verdictOn());
  if (edit.undo) await refuseUndoConflicts(edit, result, verdicts);
  else refuseIfAny([...failures, ...verdicts.flatMap((verdict) => verdictRefusals(verdict, result))]);

  const findings = new Findings(site);
  for (const [update, verdict] of zip(updates, verdicts)) {
    const { branch } = update;
    const errorsLeft = (await update.errorsLeft?.()) ?? [];
    for (const found of [...errorsLeft, ...verdict.listed]) findings.add(found, found.fault);
    if (!branch.site.isClone || !changesTree(update)) continue;
    if (amend && branch.site === site) {
      update.isAmended = (await publishedBase(branch))?.oid !== branch.commit.oid;
      if (!update.isAmended) findings.notices.push(new Advice(AMEND_IS_IGNORED));
    }
    update.outlook = await pushOutlook(update);
  }
  return [updates, findings];
}
