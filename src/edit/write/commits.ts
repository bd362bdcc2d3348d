import { compact, pick } from 'es-toolkit';
import { firstOf } from '../../base/collections.js';
import { count } from '../../base/text.js';
import { ACCOUNT_CONFIG } from '../../gerrit/account.js';
import { userRef } from '../../gerrit/refs.js';
import { readCommits } from '../../git/commit.js';
import type { NewObjects } from '../../git/new-objects.js';
import { ZERO_OID } from '../../git/objects.js';
import { readTrees } from '../../git/tree.js';
import { treeWithFiles } from '../../git/tree-with-file.js';
import { requireGit } from '../../site/require-git.js';
import { type BranchUpdate, changesTree } from '../act/parts.js';
import type { JudgedBranchUpdate } from '../judge/judge.js';
import type { Branch } from '../load/branch.js';
import { migrationOf } from '../needs.js';
import type { LocalRef, RefMove, RepositoryEdit } from '../outcome.js';
import type { EditRequest } from '../request.js';
import { digestOf, formatTrailers, type Trailers } from '../trailers.js';
import { CommitMaker } from './new-commit.js';

/** The commits of one repository, which are not written yet. */
export interface Committed extends RepositoryEdit {
  objects: NewObjects;
}

export const subjectOf = ({ actions }: EditRequest): string =>
  actions.length > 1 ? `Apply a plan of ${count(actions.length, 'edit')}` : (firstOf(actions, 1)[0]?.summary ?? '');

/** A longer list of a plan's edits would only swell the commit. */
const MOST_EDITS_LISTED = 1000;

/** A ref that is to get a commit with this tree. */
interface PendingCommit {
  ref: LocalRef;
  parent: string;
  tree: string;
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
  return edited.map(([account, { commit, bytes, settings = {}, changedFiles = [] }], place) => ({
    ref: { name: userRef(account), serverRef: userRef(account), from: commit },
    parent: commit,
    tree: treeWithFiles(objects, trees[place] ?? [], {
      ...(pick(settings, changedFiles) as Record<string, Buffer | undefined>),
      [ACCOUNT_CONFIG]: bytes,
    }),
  }));
}

const hasChanges = (part: BranchUpdate): boolean => changesTree(part) || part.accounts.size > 0;
const named = (moves: RefMove[]): [string, string][] => moves.map(({ serverRef, to }) => [serverRef, to]);

/** The first of its commits is made last, so that its trailers can name the others. */
async function commitPart(
  part: JudgedBranchUpdate,
  request: EditRequest,
  trailers: Trailers,
): Promise<Committed | undefined> {
  const { branch, step, outlook } = part;
  const { site, tip, objects } = branch;
  const own = changesTree(part) && { ref: await branch.localRef(), parent: tip.commit.oid, tree: step.tree };
  const [first, ...rest] = compact([own, ...(await pendingAccounts(part))]);
  if (!first) return undefined;
  const maker = await CommitMaker.of(requireGit(site), objects, subjectOf(request));
  const moves = rest.map(({ ref, parent, tree }) => ({ ...ref, to: maker.onTopOf(parent, tree) }));
  if (own && part.isAmended)
    return {
      site,
      objects,
      outlook,
      moves: [{ ...own.ref, to: await maker.inPlaceOf(own.parent, own.tree) }, ...moves],
    };

  const listed = trailers.digest ? [] : firstOf(request.actions, MOST_EDITS_LISTED).map(({ summary }) => summary);
  const summaries = listed.length > 1 ? listed : [];
  const others = [...(trailers.others ?? []), ...named(moves)];
  const body = compact([summaries.join('\n'), formatTrailers({ ...trailers, ref: first.ref.serverRef, others })]);
  const to = maker.withBody(body).onTopOf(first.parent, first.tree);
  return { site, objects, outlook, moves: [{ ...first.ref, to }, ...moves], mainCommit: to };
}

/** The commit that an earlier run of the same edit made. */
async function resumed({ site, tip, objects, localRef }: Branch): Promise<Committed> {
  const move = { ...(await localRef()), from: tip.commit.parents[0] ?? ZERO_OID, to: tip.commit.oid };
  return { site, objects, moves: [move], isResumed: true };
}

/** One commit for each ref that changes. The repository with the main commit comes first. */
export async function commitParts(request: EditRequest, parts: JudgedBranchUpdate[]): Promise<Committed[]> {
  const [main, second] = parts.filter(hasChanges);
  if (!main) return [];
  const earlier = parts.find(
    (part) => part.branch.kind === 'service users' && part.branch.resumedNames && !hasChanges(part),
  );
  let other = second && (await commitPart(second, request, { digest: digestOf(request) }));
  if (earlier) other = await resumed(earlier.branch);
  const trailers = { others: named(other?.moves ?? []), migratedTo: migrationOf(request.actions.common) };
  return compact([await commitPart(main, request, trailers), other]);
}
