// Makes the new tree of each branch in memory, and checks it with the hook's rules before anything is written.
import { compact, once, partition, zip } from 'es-toolkit';
import { idguardCommand } from '../advice/idguard.js';
import { concatenated, distinct, type Listing } from '../base/collections.js';
import { LIMITS, requireMemory } from '../base/limits.js';
import { Advice, formatNumber, listSome } from '../base/messages.js';
import { addEvidence } from '../check/evidence.js';
import { Findings, type FoundFault } from '../check/findings.js';
import { judgeNotes, type StepCheck } from '../check/judge-notes.js';
import { auditNotes, NotesCheck } from '../check/notes-check.js';
import { judgeServiceUsers } from '../check/service-users.js';
import { type CheckStep, singleStep, stepsBetween, type UpdateSteps } from '../check/steps.js';
import type { EditedAccount } from '../gerrit/account.js';
import type { Mode } from '../gerrit/key.js';
import { describeAt } from '../gerrit/note.js';
import { CONFIG_REF } from '../gerrit/refs.js';
import { SERVICE_USER_DB } from '../gerrit/service-user-db.js';
import type { SiteState } from '../gerrit/site-state.js';
import { readCommit } from '../git/commit.js';
import { treeWithFiles, treeWithPaths } from '../git/new-objects.js';
import { readTree } from '../git/tree.js';
import { type Fault, RULES } from '../rules/table.js';
import type { Unavailable } from '../site/site.js';
import type { StoredState } from '../site/stored-state.js';
import { publishedBase } from '../site/tip.js';
import type { Branch } from './open/branch.js';
import type { PushOutlook } from './outcome.js';
import { Refusal, refuseIfAny } from './refusal.js';
import type { OpenEdit } from './request.js';
import { type CombinedDrafts, checkOfEdit } from './result.js';
import { type Change, isRepair, migrationIn } from './step.js';
import { refuseUndoConflicts } from './undo/conflicts.js';
import { editNotesTree } from './write/tree-writer.js';

/** Up to this many notes, a full check is fast enough to run here, and Gerrit's own check takes a few seconds. */
const SMALL_TREE = 10_000;

/** The result of an edit for one branch: either the external IDs or serviceuser.db. */
export interface BranchUpdate {
  branch: Branch;
  /** The new tree, and the trees that the rules compare it with. */
  step: CheckStep;
  /** The accounts whose refs move with the branch. */
  accounts: ReadonlyMap<number, EditedAccount>;
  changes: Listing<Change>;
  /** The notes and accounts as the edit leaves them. Only set for the external IDs. */
  stateAfter?: SiteState;
  /** Returns what the hook would find in an update of the branch. By default, that is the edit itself. */
  verdictOn(update?: UpdateSteps): Promise<Findings>;
  /** Counts the faults that make Gerrit's own check refuse a push. Returns undefined if the tree is too large. */
  gerritFaultsIn(tree: string): Promise<number | undefined>;
  /** The errors that remain after a repair. */
  errorsLeft?(): Promise<FoundFault[]>;
  /** True if the new commit replaces the tip of the branch. `judge` sets this and `outlook`, only in a clone. */
  isAmended?: boolean;
  outlook?: PushOutlook;
}

export const changesTree = ({ branch, step }: BranchUpdate): boolean => step.tree !== branch.commit.tree;

/** A note that an undo makes hidden again keeps its old path. */
async function notesTree({ objects, commit }: Branch, result: CombinedDrafts): Promise<string> {
  const { added, replaced, deleted, restoredFiles } = result;
  const [additions, hidden] = partition(added, ({ visibility }) => visibility.kind === 'visible');
  const tree = await editNotesTree(objects, commit.tree, { removals: replaced.concat(deleted), additions });
  return treeWithPaths(objects, tree, [...hidden, ...restoredFiles.map(({ entry }) => entry)]);
}

async function allFaults({ site, index, accounts, context }: NotesCheck, tree: string): Promise<Fault[]> {
  const ownIndex = site.openNotes(tree, 'proposed', index.reader.store);
  const check = new NotesCheck(new Findings(site), ownIndex, accounts, context.mode);
  const faults: Fault[] = [];
  const report = (fault: Fault): void => {
    if (faults.length < LIMITS.findingsListed) faults.push(fault);
  };
  await auditNotes(check, { report, skipsAccounts: true });
  return faults;
}

/** The change of mode that follows a plan's migration would lock out the owners of notes that Gerrit cannot find. */
function refuseUnmigrated({ site, steps }: OpenEdit, faultsLeft: Fault[]): void {
  const { line, to } = migrationIn(steps) ?? {};
  const lost = faultsLeft
    .filter(({ rule }) => rule === 'note-id-mismatch' || rule === 'hidden-note')
    .flatMap(({ notes }) => notes);
  if (line === undefined || lost.length === 0) return;
  const text = `after the migration, Gerrit would not find ${listSome(lost, describeAt, 3)}. Add the line "fix" to the plan, or make a new plan`;
  refuseIfAny([new Refusal(text, idguardCommand(site, { kind: 'plan', to })).with({ line })]);
}

async function notesUpdate(edit: OpenEdit, result: CombinedDrafts, notes: StoredState): Promise<BranchUpdate> {
  const { site, steps, undo, mode, oldFaults } = edit;
  const { index, reader } = notes;
  const [branch] = edit.branches;
  const past = undo?.notes;
  // If the external IDs still have the edit's tree, an undo restores the old tree as it is, instead of note by note.
  const isExact =
    past?.edited === index.tree && result.restoresExactly && !(past.removesHarmfulFile && undo?.isGerritRunning);
  const tree = isExact ? past.original : await notesTree(branch, result);
  // The faults of the tree before the edit may come back with its undo.
  const step = { commit: null, tree, bases: compact([index.tree, past?.original]) };
  const accounts = reader.with(result.accounts);
  const checkIn = (each: Mode): NotesCheck => new NotesCheck(new Findings(site), index, accounts, each);
  const after = checkIn(edit.migratesTo ?? mode.forRules);
  const reportsOldFaults = isRepair(steps) || migrationIn(steps)?.line !== undefined;

  /** Returns undefined if finding the faults would take a full scan that this edit does not need. */
  const faultsIfKnown = once(async () => {
    if (!oldFaults) return reportsOldFaults ? allFaults(after, tree) : undefined;
    // A large plan mostly fixes duplicate usernames. Skipping those whose notes it deletes saves reading them again.
    const deleted = new Set(result.deleted);
    const mayRemain = ({ rule, notes }: Fault): boolean =>
      rule !== 'duplicate-username' || notes.filter(({ entry }) => !deleted.has(entry.path)).length > 1;
    return after.faultsNear(tree, oldFaults.filter(mayRemain));
  });

  return {
    branch,
    step,
    accounts: result.accounts,
    changes: concatenated([result.noteChanges, result.accountChanges]),
    stateAfter: after.stateOf(tree),
    async verdictOn(update) {
      // If a tree entry hides others, an edit can change whether JGit finds notes that it has not touched.
      const mayHideNotes =
        result.restoredFiles.length > 0 || result.added.some(({ visibility }) => visibility.kind !== 'visible');
      const rules = result.rules as StepCheck;
      if (!update && !mayHideNotes && !(await index.hasLayoutProblems(index.tree))) {
        const faults = [...(await rules.faults(step)), ...(await rules.losses(index.tree))];
        rules.check.findings.addAll(faults, { isNew: true });
        return rules.check.findings;
      }
      const { oldTree = index.tree } = update ?? {};
      const oldIndex = oldTree === index.tree ? index : site.openNotes(oldTree, 'proposed', branch.objects);
      const check = checkOfEdit(edit, oldIndex, accounts);
      await judgeNotes(check, update ?? singleStep(index.tree, step));
      return check.findings;
    },
    async gerritFaultsIn(each) {
      const known = each === tree ? await faultsIfKnown() : each === index.tree && oldFaults;
      if (!known && (await index.reader.count(each, SMALL_TREE)) >= SMALL_TREE) return undefined;
      const faults = known || (await allFaults(each === tree ? after : checkIn(mode.forRules), each));
      // Only gerrit.config can tell whether a top-level domain is allowed.
      return faults.filter(({ rule }) => RULES[rule].gerritRefuses && (rule !== 'unknown-email-tld' || site.config))
        .length;
    },
    async errorsLeft() {
      if (!reportsOldFaults) return [];
      const faults = (await faultsIfKnown()) ?? [];
      refuseUnmigrated(edit, faults);
      if (!isRepair(steps)) return [];
      after.findings.addAll(faults.filter((fault) => site.severityOf(fault) === 'error'));
      await addEvidence(after, tree);
      return after.findings.listed;
    },
  };
}

/** `users` has the notes as the edit leaves them. */
async function serviceUsersUpdate(
  { undo }: OpenEdit,
  { serviceUsers }: CombinedDrafts,
  branch: Branch,
  users: SiteState | Unavailable,
): Promise<BranchUpdate> {
  const { site, commit, objects } = branch;
  const { changes = [] } = serviceUsers ?? {};
  const files = changes.length > 0 && { [SERVICE_USER_DB]: serviceUsers?.bytes };
  const tree = files ? treeWithFiles(objects, await readTree(objects, commit.tree), files) : commit.tree;
  const step = { commit: null, tree, bases: compact([commit.tree, undo?.serviceUsers?.originalTree]) };
  async function verdictOn(update = singleStep(commit.tree, step)): Promise<Findings> {
    const findings = new Findings(site);
    await judgeServiceUsers({ findings, site, store: objects, users }, update);
    return findings;
  }
  // Gerrit's own check does not look at this file.
  return { branch, step, accounts: new Map(), changes, verdictOn, gerritFaultsIn: async () => 0 };
}

async function updatesOf(edit: OpenEdit, result: CombinedDrafts): Promise<BranchUpdate[]> {
  const ofNotes = edit.notes && (await notesUpdate(edit, result, edit.notes));
  const config = edit.branches.find(({ ref }) => ref === CONFIG_REF);
  const users = ofNotes?.stateAfter ?? edit.users;
  return compact([ofNotes, config && (await serviceUsersUpdate(edit, result, config, users))]);
}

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
