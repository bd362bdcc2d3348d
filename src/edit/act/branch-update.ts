import { compact, partition } from 'es-toolkit';
import { concatenated, type Listing } from '../../base/collections.js';
import type { CheckStep } from '../../check/steps.js';
import { CONFIG_REF, EXTERNAL_IDS_REF } from '../../gerrit/refs.js';
import { SERVICE_USER_DB } from '../../gerrit/service-user-db.js';
import { treeWithFiles, treeWithPaths } from '../../git/new-objects.js';
import { readTree } from '../../git/tree.js';
import type { StoredAccount } from '../../site/accounts/accounts.js';
import type { Branch, NotesBranch, ServiceUsersBranch } from '../load/branch.js';
import type { Change } from '../outcome.js';
import type { CombinedDrafts } from './combined-drafts.js';
import { editNotesTree } from './tree-writer.js';

/** The result of an edit for one branch: either the external IDs or serviceuser.db. */
export interface BranchUpdate {
  branch: Branch;
  /** The new tree, and the trees that the rules compare it with. */
  step: CheckStep;
  /** The accounts whose refs move with the branch. */
  accounts: ReadonlyMap<number, StoredAccount>;
  changes: Listing<Change>;
}

export const changesTree = ({ branch, step }: BranchUpdate): boolean => step.tree !== branch.tip.commit.tree;

async function notesTree({ index, objects }: NotesBranch, edited: CombinedDrafts): Promise<string> {
  const [hidden, additions] = partition(edited.added, ({ isHidden }) => isHidden);
  const tree = await editNotesTree(objects, index.tree, {
    removals: edited.replaced.concat(edited.deleted),
    additions,
  });
  return treeWithPaths(objects, tree, [...hidden, ...edited.restoredFiles.map(({ entry }) => entry)]);
}

async function notesUpdate(branch: NotesBranch, edited: CombinedDrafts): Promise<BranchUpdate> {
  const { index } = branch;
  const treesToRestore = edited.treesToRestore.get(EXTERNAL_IDS_REF);
  const isOldTree = edited.restoresExactly && treesToRestore?.edited === index.tree;
  const tree = isOldTree ? treesToRestore.original : await notesTree(branch, edited);
  return {
    branch,
    step: { commit: null, tree, bases: compact([index.tree, treesToRestore?.original]) },
    accounts: edited.accounts,
    changes: concatenated([edited.noteChanges.withPaths(edited.added), edited.accountChanges]),
  };
}

async function serviceUsersUpdate(
  branch: ServiceUsersBranch,
  { serviceUsers: draft, treesToRestore }: CombinedDrafts,
): Promise<BranchUpdate> {
  const { objects, tip } = branch;
  const oldTree = tip.commit.tree;
  const tree = draft
    ? treeWithFiles(objects, await readTree(objects, oldTree), { [SERVICE_USER_DB]: draft.bytes })
    : oldTree;
  return {
    branch,
    step: { commit: null, tree, bases: compact([oldTree, treesToRestore.get(CONFIG_REF)?.original]) },
    accounts: new Map(),
    changes: draft?.changes ?? [],
  };
}

/** Makes the branch's new tree in memory. */
export const branchUpdateOf = (branch: Branch, edited: CombinedDrafts): Promise<BranchUpdate> =>
  branch.kind === 'notes' ? notesUpdate(branch, edited) : serviceUsersUpdate(branch, edited);
