import { compact } from 'es-toolkit';
import { ACCOUNT_CONFIG } from '../../gerrit/account.js';
import { userRef } from '../../gerrit/refs.js';
import { readCommits } from '../../git/commit.js';
import { type NewObjects, treeWithFiles } from '../../git/new-objects.js';
import { readTrees } from '../../git/tree.js';
import { requireGit } from '../../site/require-git.js';
import { commandOf } from '../commands/table.js';
import type { JudgedUpdate } from '../judge/judge.js';
import { type BranchUpdate, changesTree } from '../judge/updates.js';
import { type LocalRef, localRefOf } from '../open/branch.js';
import type { RefMove, RepositoryEdit } from '../outcome.js';
import { type EditRequest, migrationOf, subjectOf } from '../request.js';
import { formatTrailers, type Trailers } from '../trailers.js';
import { CommitMaker } from './new-commit.js';

/** The commits of one repository, which are not written yet. */
export interface Committed extends RepositoryEdit {
  objects: NewObjects;
}

/** The commit message lists at most this many of a plan's edits, to keep the commit small. */
const MAX_EDITS_LISTED = 1000;

/** A ref that is to get a commit with this tree. */
interface PendingCommit {
  ref: LocalRef;
  parent: string;
  tree: string;
  mergedInto?: number;
}

async function pendingAccounts({ accounts, branch: { objects } }: BranchUpdate): Promise<PendingCommit[]> {
  const edited = [...accounts].sort(([left], [right]) => left - right);
  const commits = await readCommits(
    objects,
    edited.map(([, { commit }]) => commit),
  );
  const trees = await readTrees(
    objects,
    commits.map(({ tree }) => tree),
  );
  return edited.map(([account, { commit, text, files, mergedInto }], place) => ({
    mergedInto,
    ref: { name: userRef(account), serverRef: userRef(account), from: commit },
    parent: commit,
    tree: treeWithFiles(objects, trees[place] ?? [], {
      ...files,
      [ACCOUNT_CONFIG]: text === undefined ? text : Buffer.from(text, 'latin1'),
    }),
  }));
}

const hasChanges = (update: BranchUpdate): boolean => changesTree(update) || update.accounts.size > 0;
const trailerEntriesOf = (moves: RefMove[]): [string, string][] => moves.map(({ serverRef, to }) => [serverRef, to]);

/** Makes the commits of one branch update. The first ref's commit is made last, so its trailers can name the rest. */
async function commitBranchUpdate(
  update: JudgedUpdate,
  request: EditRequest,
  trailers: Trailers,
): Promise<Committed | undefined> {
  const { branch, step, outlook } = update;
  const { site, tip, objects } = branch;
  const branchCommit = changesTree(update) && {
    ref: await localRefOf(branch),
    parent: tip.commit.oid,
    tree: step.tree,
  };
  const [first, ...rest] = compact<PendingCommit | false>([branchCommit, ...(await pendingAccounts(update))]);
  if (!first) return undefined;
  const maker = await CommitMaker.of(requireGit(site), objects, subjectOf(request));
  const moves = rest.map(({ ref, parent, tree, mergedInto }) => ({
    ...ref,
    to: maker.withBody(compact([formatTrailers({ mergedInto })])).onTopOf(parent, tree),
  }));
  if (branchCommit && update.isAmended)
    return {
      site,
      objects,
      outlook,
      hasTrailers: false,
      moves: [{ ...branchCommit.ref, to: await maker.inPlaceOf(branchCommit.parent, branchCommit.tree) }, ...moves],
    };

  const listed = trailers.digest
    ? []
    : request.steps.slice(0, MAX_EDITS_LISTED).map((step) => commandOf(step).summary(step));
  const summaries = listed.length > 1 ? listed : [];
  const others = [...(trailers.others ?? []), ...trailerEntriesOf(moves)];
  const ownTrailers = formatTrailers({ ...trailers, ref: first.ref.serverRef, others, mergedInto: first.mergedInto });
  const body = compact([summaries.join('\n'), ownTrailers]);
  const to = maker.withBody(body).onTopOf(first.parent, first.tree);
  return { site, objects, outlook, moves: [{ ...first.ref, to }, ...moves], hasTrailers: true };
}

/** Makes one commit for each ref that changes. The repository with the main commit comes first in the result. */
export async function commitBranchUpdates(request: EditRequest, updates: JudgedUpdate[]): Promise<Committed[]> {
  const [main, second] = updates.filter(hasChanges);
  if (!main) return [];
  const other = second && (await commitBranchUpdate(second, request, { digest: request.origin?.command ?? 'dry-run' }));
  const trailers = { others: trailerEntriesOf(other?.moves ?? []), migratedTo: migrationOf(request) };
  return compact([await commitBranchUpdate(main, request, trailers), other]);
}
