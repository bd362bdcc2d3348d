// Makes the new tree of each branch in memory, and says how the hook's rules check it.

import { compact, once, partition } from 'es-toolkit';
import { concatenated, type Listing } from '../../base/collections.js';
import { LIMITS } from '../../base/limits.js';
import { auditNotes } from '../../check/audit-notes.js';
import { Findings } from '../../check/findings.js';
import { judgeNotes, type StepCheck } from '../../check/judge-notes.js';
import { createNotesCheck, faultsNear, type NotesCheck } from '../../check/notes-check.js';
import { judgeServiceUsers } from '../../check/service-users.js';
import { type CheckStep, singleStep, type UpdateSteps } from '../../check/steps.js';
import type { EditedAccount } from '../../gerrit/account.js';
import type { Mode } from '../../gerrit/key.js';
import { CONFIG_REF, EXTERNAL_IDS_REF } from '../../gerrit/refs.js';
import { SERVICE_USER_DB } from '../../gerrit/service-user-db.js';
import type { SiteState } from '../../gerrit/site-state.js';
import { treeWithFiles, treeWithPaths } from '../../git/new-objects.js';
import { readTree } from '../../git/tree.js';
import { type Fault, RULES } from '../../rules/table.js';
import type { Unavailable } from '../../site/site.js';
import type { StoredState } from '../../site/stored-state.js';
import type { Branch } from '../open/branch.js';
import type { OpenEdit } from '../open-edit.js';
import { type CombinedDrafts, checkOfEdit } from '../result.js';
import { type Change, isRepair, migrationIn } from '../step.js';
import { editNotesTree } from '../write/tree-writer.js';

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
  /** Returns what the hook would find in an update of the branch. By default, that is the edit itself. */
  verdictOn(update?: UpdateSteps): Promise<Findings>;
  /** Counts the faults that make Gerrit's own check refuse a push. Returns undefined if the tree is too large. */
  gerritFaultsIn(tree: string): Promise<number | undefined>;
  /** The check of the new tree, and the faults that it still has. Only for a repair, or a plan that migrates. */
  left?(): Promise<{ check: NotesCheck; faults: Fault[] }>;
}

export const changesTree = ({ branch, step }: BranchUpdate): boolean => step.tree !== branch.tip.commit.tree;

/** A note that an undo makes hidden again keeps its old path. */
async function notesTree(
  { objects, tip }: Branch,
  { added, replaced, deleted, restoredFiles }: CombinedDrafts,
): Promise<string> {
  const [additions, hidden] = partition(added, ({ visibility }) => visibility.kind === 'visible');
  const tree = await editNotesTree(objects, tip.commit.tree, { removals: replaced.concat(deleted), additions });
  return treeWithPaths(objects, tree, [...hidden, ...restoredFiles]);
}

async function allFaults(check: NotesCheck, tree: string): Promise<Fault[]> {
  const index = check.site.openNotes(tree, 'proposed', check.index.reader.store);
  const faults: Fault[] = [];
  const keep = (fault: Fault): void => {
    if (faults.length < LIMITS.findingsListed) faults.push(fault);
  };
  await auditNotes({ ...check, index, findings: new Findings(check.site) }, keep, { skipsAccounts: true });
  return faults;
}

export async function notesUpdate(
  edit: OpenEdit,
  result: CombinedDrafts,
  { index, reader }: StoredState,
): Promise<BranchUpdate> {
  const {
    site,
    undo,
    mode,
    oldFaults,
    branches: [branch],
    request: { steps },
  } = edit;
  const oldTree = undo?.oldTrees[EXTERNAL_IDS_REF];
  const isExact = undo?.editedTree === index.tree && result.restoresExactly;
  const tree = isExact && oldTree ? oldTree : await notesTree(branch, result);
  const step = { commit: null, tree, bases: compact([index.tree, oldTree]) };
  const accounts = reader.with(result.accounts);
  const checkIn = (each: Mode): NotesCheck => createNotesCheck(new Findings(site), index, accounts, each);
  const after = checkIn(edit.migratesTo ?? mode.forRules);
  const reportsOldFaults = isRepair(steps) || migrationIn(steps)?.line !== undefined;

  /** Returns undefined if finding the faults would take a full scan that this edit does not need. */
  const faultsIfKnown = once(async () => {
    if (!oldFaults) return reportsOldFaults ? allFaults(after, tree) : undefined;
    // A large plan mostly fixes duplicate usernames. Skipping those whose notes it deletes saves reading them again.
    const deleted = new Set(result.deleted);
    const mayRemain = ({ rule, notes }: Fault): boolean =>
      rule !== 'duplicate-username' || notes.filter(({ entry }) => !deleted.has(entry.path)).length > 1;
    return faultsNear(after, tree, oldFaults.filter(mayRemain));
  });

  return {
    branch,
    step,
    accounts: result.accounts,
    changes: concatenated([result.noteChanges, result.accountChanges]),
    async verdictOn(update) {
      // If a tree entry hides others, an edit can change whether JGit finds notes that it has not touched.
      const mayHideNotes =
        result.restoredFiles.length > 0 || result.added.some(({ visibility }) => visibility.kind !== 'visible');
      const rules = result.rules as StepCheck;
      if (!update && !mayHideNotes && !(await index.hasLayoutProblems(index.tree))) {
        const faults = [...(await rules.faults(step)), ...(await rules.losses(index.tree))];
        rules.check.findings.addAll({ site, ref: EXTERNAL_IDS_REF, commit: null, isNew: true }, faults);
        return rules.check.findings;
      }
      const { oldTree: start = index.tree } = update ?? {};
      const check = checkOfEdit(
        edit,
        start === index.tree ? index : site.openNotes(start, 'proposed', branch.objects),
        accounts,
      );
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
    left: reportsOldFaults ? async () => ({ check: after, faults: (await faultsIfKnown()) ?? [] }) : undefined,
  };
}

/** `users` has the notes as the edit leaves them. */
export async function serviceUsersUpdate(
  { undo }: OpenEdit,
  { serviceUsers }: CombinedDrafts,
  branch: Branch,
  users: SiteState | Unavailable,
): Promise<BranchUpdate> {
  const {
    site,
    objects,
    tip: { commit },
  } = branch;
  const { changes = [] } = serviceUsers ?? {};
  const files = changes.length > 0 && { [SERVICE_USER_DB]: serviceUsers?.bytes };
  const tree = files ? treeWithFiles(objects, await readTree(objects, commit.tree), files) : commit.tree;
  const step = { commit: null, tree, bases: compact([commit.tree, undo?.oldTrees[CONFIG_REF]]) };
  async function verdictOn(update = singleStep(commit.tree, step)): Promise<Findings> {
    const findings = new Findings(site);
    await judgeServiceUsers(findings, site, update, { store: objects, users });
    return findings;
  }
  // Gerrit's own check does not look at this file.
  return { branch, step, accounts: new Map(), changes, verdictOn, gerritFaultsIn: async () => 0 };
}
