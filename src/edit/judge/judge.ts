// This folder checks an edit before it is written: it runs the hook's rules, and works out the effects on logins. This
// file checks the final trees. Those checks run once, whatever the number of batches, and are never skipped.

import { Advice } from '../../base/advice.js';
import { sortedUnique } from '../../base/collections.js';
import { requireMemory } from '../../base/memory.js';
import { Findings, type FoundFault } from '../../check/findings.js';
import { publishedBase } from '../../site/published.js';
import { type BranchUpdate, branchUpdateOf, changesTree } from '../act/branch-update.js';
import { handlingOf } from '../handling.js';
import type { PushOutlook } from '../outcome.js';
import { Refusal, refuseIfAny } from '../refusal.js';
import type { EditRequest } from '../request.js';
import { undoRefusals } from '../undo/conflicts.js';
import type { EditToJudge } from './batch-checks.js';
import type { BranchRules } from './branch-rules.js';
import { type AllEffects, effectsOf } from './effects/effects.js';
import { notesRules } from './notes-rules.js';
import { pushOutlook } from './push-outlook.js';
import { requireAccountConfigLimit, unmigratedRefusals, verdictRefusals } from './refusals.js';
import { serviceUsersRules } from './service-users-rules.js';

/** Roughly how much memory the tree and the commits still need for each note and account.config that is written. */
const BYTES_FOR_NEW_NOTE = 200;
const BYTES_FOR_NEW_CONFIG = 2000;

export interface JudgedBranchUpdate extends BranchUpdate {
  /** The errors that remain after a repair, and the warnings that the edit causes. */
  found: FoundFault[];
  hidesNotes: boolean;
  /** True if the new commit replaces the tip of the branch. */
  isAmended: boolean;
  /** Set only for a new commit in a clone. */
  outlook: PushOutlook | undefined;
  notices: Advice[];
}

/** An edit that may be written. */
export interface Judged extends AllEffects {
  updates: JudgedBranchUpdate[];
  findings: Findings;
  reindex: number[];
}

/** Makes the new tree of each branch. If that is refused, the lines that have failed are named too. */
async function buildBranchUpdates({ loaded, edited }: EditToJudge, failures: Refusal[]): Promise<BranchUpdate[]> {
  try {
    return await Promise.all(loaded.branches.map((branch) => branchUpdateOf(branch, edited)));
  } catch (error) {
    if (error instanceof Refusal) refuseIfAny([...failures, error]);
    throw error;
  }
}

async function judgeBranchUpdate(
  update: BranchUpdate,
  rules: BranchRules,
  verdict: Findings,
  wantsAmend: boolean,
): Promise<JudgedBranchUpdate> {
  const { site, tip } = update.branch;
  const needsPush = site.isClone && changesTree(update);
  const isPublished = wantsAmend && needsPush && (await publishedBase(site, tip))?.oid === tip.commit.oid;
  const isAmended = wantsAmend && !isPublished;
  return {
    ...update,
    hidesNotes: await rules.hidesNotes(),
    found: [...(await rules.errorsLeft()), ...verdict.listed],
    isAmended,
    outlook: needsPush ? await pushOutlook(update, rules, isAmended) : undefined,
    notices: isPublished
      ? [
          new Advice(
            '--amend was ignored, because the last commit is already on the server. The edit gets a commit of its own',
          ),
        ]
      : [],
  };
}

/**
 * Checks each branch update with the hook's rules, and refuses what the hook would reject. `failures` are the refusals
 * of the plan's lines that have already failed.
 */
export async function judge(edit: EditToJudge, failures: Refusal[], { amend = false }: EditRequest): Promise<Judged> {
  const { site, loaded, edited, checks } = edit;
  site.showProgress('checking the result');
  requireAccountConfigLimit(edited);
  requireMemory(BYTES_FOR_NEW_NOTE * edited.added.length + BYTES_FOR_NEW_CONFIG * edited.accounts.size);
  const newUpdates = await buildBranchUpdates(edit, failures);
  const notesTree = newUpdates.find(({ branch }) => branch.kind === 'notes')?.step.tree;
  const verdicts: { update: BranchUpdate; rules: BranchRules; verdict: Findings }[] = [];
  for (const update of newUpdates) {
    const { branch, step } = update;
    const rules = branch.kind === 'notes' ? notesRules(branch, step, edit) : serviceUsersRules(branch, step, notesTree);
    verdicts.push({ update, rules, verdict: await rules.verdict() });
  }
  const ruleFindings = verdicts.map(({ verdict }) => verdict);
  const refusals = handlingOf(loaded.common).listsConflicts
    ? await undoRefusals(edit, ruleFindings)
    : ruleFindings.flatMap((verdict) => verdictRefusals(verdict, edited));
  refuseIfAny([...failures, ...refusals]);

  const updates: JudgedBranchUpdate[] = [];
  for (const { update, rules, verdict } of verdicts) {
    refuseIfAny(unmigratedRefusals(site, loaded.common, await rules.faultsLeft()));
    updates.push(await judgeBranchUpdate(update, rules, verdict, amend && update.branch.site === site));
  }
  const effects = await effectsOf(edit, notesTree);
  const findings = new Findings(site);
  for (const found of updates.flatMap((update) => update.found)) findings.add(found, found.fault);
  return { ...effects, updates, findings, reindex: sortedUnique(checks.reindex) };
}
