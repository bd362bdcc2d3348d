// This folder checks the final trees of an edit with the hook's rules, before anything is written.

import { compact, once, zip } from 'es-toolkit';
import { idguardCommand } from '../../advice/idguard.js';
import { distinct } from '../../base/collections.js';
import { requireMemory } from '../../base/limits.js';
import { Advice, formatNumber, listSome } from '../../base/messages.js';
import { addEvidence } from '../../check/evidence.js';
import { Findings, type FoundFault } from '../../check/findings.js';
import { singleStep, stepsBetween } from '../../check/steps.js';
import { describeAt } from '../../gerrit/note.js';
import { CONFIG_REF } from '../../gerrit/refs.js';
import { NoteSet, type SiteState } from '../../gerrit/site-state.js';
import { readCommit } from '../../git/commit.js';
import type { Fault } from '../../rules/table.js';
import { StoredState } from '../../site/stored-state.js';
import { publishedBase } from '../../site/tip.js';
import type { OpenEdit } from '../open-edit.js';
import { Refusal, refuseIfAny } from '../refusal.js';
import type { CombinedDrafts } from '../result.js';
import { isRepair, migrationIn } from '../step.js';
import { refuseUndoConflicts } from '../undo/conflicts.js';
import { type BranchUpdate, changesTree, notesUpdate, serviceUsersUpdate } from './updates.js';

/** The predicted result of pushing an edit, together with any earlier commits that the server does not have. */
export interface PushOutlook {
  /** The hook's findings, if it would reject the push. */
  rejection?: Findings;
  /** Set if the push is only accepted once its commits are squashed into one. */
  squash?: { base: string; tree: string };
  /** The number of faults for which Gerrit's own check rejects any push. Undefined if the tree is too large to check. */
  gerritFaults?: number;
}

export async function pushOutlook({ branch, step, ...rules }: BranchUpdate, isAmended: boolean): Promise<PushOutlook> {
  const { site, tip } = branch;
  const { tree } = step;
  const gerritFaults = await rules.gerritFaultsIn(tree);
  const parentOid = isAmended ? tip.commit.parents[0] : tip.commit.oid;
  if (!parentOid) return { gerritFaults };
  const parent = await readCommit(site.repository.objects, parentOid);
  const base = (await publishedBase(site, tip)) ?? parent;
  // An undo has a second base, which permits the faults that it restores. The hook lacks that base, so check again.
  if (base.oid === tip.commit.oid && step.bases.length === 1) return { gerritFaults };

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

export interface JudgedUpdate extends BranchUpdate {
  /** True if the new commit replaces the tip of the branch. */
  isAmended: boolean;
  /** Set only for a new commit in a clone. */
  outlook: PushOutlook | undefined;
}

export interface Judged {
  updates: JudgedUpdate[];
  /** The notes and accounts as the edit leaves them. */
  after: SiteState;
  /** The errors that remain after a repair, and the warnings that the edit causes. */
  findings: Findings;
  notices: Advice[];
}

/** Returns a refusal for each error, with the lines of the plan that cause it. */
function verdictRefusals(verdict: Findings, { added, lines: byNote }: CombinedDrafts): Refusal[] {
  const lineAt = once(() => new Map(added.map(({ path }, place) => [path, byNote[place]])));
  return verdict.listed
    .filter(({ severity }) => severity === 'error')
    .map(({ fault }) => {
      const lines = distinct((fault.group ?? fault.notes).map(({ entry }) => lineAt().get(entry.path)));
      const [line, ...otherLines] = lines.sort((left, right) => right - left);
      const cause = line === undefined ? '' : `: ${fault.message}`;
      return new Refusal(`the hook would reject the result${cause}`).with({ findings: verdict, line, otherLines });
    });
}

/** The change of mode that follows a plan's migration would lock out the owners of notes that Gerrit cannot find. */
function refuseUnmigrated({ site, request }: OpenEdit, faultsLeft: Fault[]): void {
  const { line, to } = migrationIn(request.steps) ?? {};
  const lost = faultsLeft.flatMap(({ rule, notes }) =>
    rule === 'note-id-mismatch' || rule === 'hidden-note' ? notes : [],
  );
  if (line === undefined || lost.length === 0) return;
  const text = `after the migration, Gerrit would not find ${listSome(lost, describeAt, 3)}. Add the line "fix" to the plan, or make a new plan`;
  refuseIfAny([new Refusal(text, idguardCommand(site, { kind: 'plan', to })).with({ line })]);
}

async function errorsLeft(edit: OpenEdit, { left, branch, step }: BranchUpdate): Promise<FoundFault[]> {
  if (!left) return [];
  const { check, faults } = await left();
  refuseUnmigrated(edit, faults);
  if (!isRepair(edit.request.steps)) return [];
  const errors = faults.filter((fault) => edit.site.severityOf(fault) === 'error');
  check.findings.addAll({ site: edit.site, ref: branch.tip.ref, commit: null, isNew: false }, errors);
  await addEvidence(check, step.tree);
  return check.findings.listed;
}

/** Makes the new tree of each branch, and refuses what the hook would reject. */
export async function judge(edit: OpenEdit, result: CombinedDrafts): Promise<Judged> {
  const { site, notes, users, branches, request } = edit;
  const { failures } = result;
  site.showProgress('checking the result');
  if (result.accounts.size > MAX_ACCOUNT_CONFIGS)
    throw new Refusal(
      `one edit can change the account.config of at most ${formatNumber(MAX_ACCOUNT_CONFIGS)} accounts, and this one changes more. Split the plan, and apply each part`,
    );
  requireMemory(BYTES_FOR_NEW_NOTE * result.added.length + BYTES_FOR_NEW_CONFIG * result.accounts.size);
  function withFailures(error: unknown): never {
    if (error instanceof Refusal) refuseIfAny([...failures, error]);
    throw error;
  }
  const ofNotes = notes && (await notesUpdate(edit, result, notes).catch(withFailures));
  const after =
    notes && ofNotes ? new StoredState(notes.index, notes.reader.with(result.accounts), ofNotes.step.tree) : users;
  const config = branches.find(({ tip }) => tip.ref === CONFIG_REF);
  const updates = compact([
    ofNotes,
    config && (await serviceUsersUpdate(edit, result, config, after).catch(withFailures)),
  ]);
  const verdicts: Findings[] = [];
  for (const update of updates) verdicts.push(await update.verdictOn());
  if (edit.undo) await refuseUndoConflicts(edit, result, verdicts);
  else refuseIfAny([...failures, ...verdicts.flatMap((verdict) => verdictRefusals(verdict, result))]);

  const judged: Judged = {
    updates: [],
    after: 'unavailable' in after ? new NoteSet() : after,
    findings: new Findings(site),
    notices: [],
  };
  for (const [update, verdict] of zip(updates, verdicts)) {
    const { branch } = update;
    for (const found of [...(await errorsLeft(edit, update)), ...verdict.listed])
      judged.findings.add(found, found.fault);
    const needsPush = branch.site.isClone && changesTree(update);
    const wantsAmend = request.amend === true && branch.site === site;
    const isPublished =
      wantsAmend && needsPush && (await publishedBase(site, branch.tip))?.oid === branch.tip.commit.oid;
    const text =
      '--amend was ignored, because the last commit is already on the server. The edit gets a commit of its own';
    if (isPublished) judged.notices.push(new Advice(text));
    const isAmended = wantsAmend && !isPublished;
    judged.updates.push({
      ...update,
      isAmended,
      outlook: needsPush ? await pushOutlook(update, isAmended) : undefined,
    });
  }
  return judged;
}
