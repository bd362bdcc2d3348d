// This folder checks the final trees of an edit with the hook's rules, before anything is written.

import { once, sortBy, zip } from 'es-toolkit';
import { type Edit, NAME_PLACEHOLDER } from '../../advice/edit.js';
import { commandWith, idguardCommand } from '../../advice/idguard.js';
import { distinct } from '../../base/collections.js';
import { requireMemory } from '../../base/limits.js';
import { Advice, count, formatNumber } from '../../base/messages.js';
import { Findings } from '../../check/findings.js';
import { singleStep, stepsBetween } from '../../check/steps.js';
import { nameOf, prefixOf } from '../../gerrit/key.js';
import { readCommit } from '../../git/commit.js';
import type { Fault } from '../../rules/table.js';
import { mapLoaded } from '../../site/stored-state.js';
import { publishedBase } from '../../site/tip.js';
import { renameToPlaceholder } from '../commands/keys.js';
import { freeName } from '../open/open.js';
import type { PushOutlook } from '../outcome.js';
import { Refusal, refuseIfAny } from '../refusal.js';
import type { OpenEdit } from '../request.js';
import type { CombinedDrafts } from '../result.js';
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

/** Returns an edit that resolves a duplicate which the undo would create. It changes the note that was added since. */
function conflictFix({ rule, group = [] }: Fault, restored: ReadonlySet<string>): Edit | undefined {
  const note = group.find(({ entry }) => !restored.has(entry.path));
  const { account, email } = note?.content ?? {};
  if (rule === 'duplicate-email' && email && account !== undefined) return { kind: 'remove-email', email, account };
  return rule === 'duplicate-username' && note ? renameToPlaceholder(note) : undefined;
}

function commandFor(fix: Edit, edit: OpenEdit): string | undefined {
  const { site, allProjects } = edit;
  if (fix.kind === 'unregister') return commandWith(['-C', allProjects.dir], fix);
  if (fix.kind !== 'rename' || fix.to !== NAME_PLACEHOLDER || fix.account === undefined)
    return idguardCommand(site, fix);
  const name = freeName(edit, nameOf(fix.from).trim(), fix.account);
  return idguardCommand(site, { ...fix, to: prefixOf(fix.from) + name });
}

/** The refusal lists every conflict that prevents the undo, each with a way to resolve it. */
async function refuseUndoConflicts(edit: OpenEdit, result: CombinedDrafts, verdicts: Findings[]): Promise<void> {
  const { undoConflicts: conflicts } = result;
  if (result.isEmpty)
    throw new Refusal(
      'there is nothing to undo. The edit was already undone, or everything that it changed has been changed again',
    ).with({ hasNothingToUndo: true });
  // A restored tree entry may also hide notes that were added since. That is only reported, and `fix` repairs it.
  const errors = verdicts.flatMap(({ errors }) => errors).filter(({ fault }) => fault.rule !== 'hidden-note');
  if (conflicts.length + errors.length === 0) return;

  const restored = new Set(result.added.map(({ path }) => path));
  const hookConflicts = errors.map(({ fault }) => {
    const fix = conflictFix(fault, restored);
    const advice = fix ? 'To resolve that, run' : `Fix that, or set idguard.rule.${fault.rule} to off for this undo`;
    return { text: `the hook would reject the result, because ${fault.message}. ${advice}`, fix };
  });
  const sorted = [...sortBy(conflicts, ['text']), ...sortBy(hookConflicts, ['text'])];
  const undoConflicts = await mapLoaded(sorted, ({ text, fix }) => new Advice(text, fix && commandFor(fix, edit)));
  const text = `${count(undoConflicts.length, 'conflict prevents', 'conflicts prevent')} this undo. Resolve each one, and then run the same command again`;
  throw new Refusal(text).with({ undoConflicts, findings: verdicts.find(({ isOk }) => !isOk) });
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
