import { count } from '../../base/text.js';
import { ACCOUNT_CONFIG } from '../../gerrit/account.js';
import { userRef } from '../../gerrit/refs.js';
import { readCommits } from '../../git/commit.js';
import type { NewObjects } from '../../git/new-objects.js';
import { ZERO_OID } from '../../git/objects.js';
import { readTrees } from '../../git/tree.js';
import { treeWithFile } from '../../git/tree-with-file.js';
import { requireGit } from '../../site/require-git.js';
import { changesTree, type Part } from '../act/parts.js';
import type { JudgedPart } from '../judge/judge.js';
import type { Branch } from '../load/branch.js';
import type { Loaded } from '../load/load.js';
import { trailerFor } from '../load/service-users.js';
import type { Intent } from '../needs.js';
import type { RefMove, RepositoryEdit } from '../outcome.js';
import { CommitMaker } from './new-commit.js';

/** The commits of one repository, which are not written yet. */
export interface Committed extends RepositoryEdit {
  objects: NewObjects;
}

export function subjectOf(actions: Intent[]): string {
  return actions.length > 1 ? `Apply a plan of ${count(actions.length, 'edit')}` : (actions[0]?.summary ?? '');
}

async function accountMoves({ accounts, branch: { objects } }: Part, maker: CommitMaker): Promise<RefMove[]> {
  const edited = [...accounts].sort(([left], [right]) => left - right);
  const commits = await readCommits(
    objects,
    edited.map(([, { commit }]) => commit),
  );
  const trees = await readTrees(
    objects,
    commits.map(({ tree }) => tree),
  );
  return edited.map(([account, { commit, bytes }], place) => {
    const to = maker.onTopOf(commit, treeWithFile(objects, trees[place] ?? [], ACCOUNT_CONFIG, bytes));
    return { name: userRef(account), serverRef: userRef(account), from: commit, to };
  });
}

const hasChanges = (part: Part): boolean => changesTree(part) || part.accounts.size > 0;

async function commitPart(part: JudgedPart, subject: string, body: string[]): Promise<Committed> {
  const { branch, step, isAmended, outlook } = part;
  const { site, tip, objects } = branch;
  const maker = await CommitMaker.of(requireGit(site), objects, subject);
  const moves = await accountMoves(part, maker);
  if (!changesTree(part)) return { site, objects, moves };
  const to = isAmended
    ? await maker.inPlaceOf(tip.commit.oid, step.tree)
    : maker.withBody(body).onTopOf(tip.commit.oid, step.tree);
  return { site, objects, moves: [{ ...(await branch.localRef()), to }, ...moves], outlook };
}

/** The commit that an earlier run of the same edit made. */
async function resumed({ site, tip, objects, localRef }: Branch): Promise<Committed> {
  const move = { ...(await localRef()), from: tip.commit.parents[0] ?? ZERO_OID, to: tip.commit.oid };
  return { site, objects, moves: [move], isResumed: true };
}

/** One commit for each ref that changes. */
export async function commitParts({ actions, stored }: Loaded, parts: JudgedPart[]): Promise<Committed[]> {
  const listing = actions.length > 1 ? [actions.map(({ summary }) => summary).join('\n')] : [];
  const committed: Committed[] = [];
  for (const part of parts) {
    const isSecond = committed.length > 0;
    if (hasChanges(part))
      committed.push(await commitPart(part, subjectOf(actions), isSecond ? [trailerFor(actions)] : listing));
    else if (isSecond && stored.serviceUsers.isResumed) committed.push(await resumed(part.branch));
  }
  return committed;
}
