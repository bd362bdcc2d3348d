import { Checker, type CheckerOptions } from '../check/checker.js';
import { ServiceUsersJudge, type StoredDb, serviceUserDbIn } from '../check/service-users.js';
import { distinct } from '../collections.js';
import { EXTERNAL_IDS_REF, type GuardedRef } from '../gerrit/refs.js';
import { type Commit, readCommit } from '../git/commit.js';
import { Draft } from '../git/draft.js';
import { boundaryOf, commitsBetween, isAncestor } from '../git/history.js';
import { mergeTrees } from '../git/merge.js';
import type { ObjectStore } from '../git/objects.js';
import { EMPTY_TREE } from '../git/tree.js';
import type { Workspace } from '../workspace.js';

async function mergeBaseTree(store: ObjectStore, unmerged: Commit[]): Promise<string> {
  let best: Commit | undefined;
  for (const oid of boundaryOf(unmerged)) {
    const commit = await readCommit(store, oid);
    if (!best || (await isAncestor(store, best, commit))) best = commit;
  }
  return best?.tree ?? EMPTY_TREE;
}

/** Merges entry by entry, so that two changes clash whether or not their lines would conflict. */
function mergeServiceUsers(base: StoredDb, ours: StoredDb, theirs: StoredDb): StoredDb {
  if ('problem' in theirs) return 'problem' in base ? ours : theirs;
  if ('problem' in ours) return 'problem' in base ? theirs : ours;
  const [inOurs, inTheirs] = [new Set(ours.names), new Set(theirs.names)];
  const deleted = new Set(
    'problem' in base ? [] : base.names.filter((name) => !inOurs.has(name) || !inTheirs.has(name)),
  );
  return { names: distinct([...ours.names, ...theirs.names]).filter((name) => !deleted.has(name)) };
}

export interface Submission {
  ref: GuardedRef;
  tip: Commit;
  change: Commit;
}

/** Judges what the branch would hold with the change merged into it. */
export async function judgeSubmit(
  workspace: Workspace,
  { ref, tip, change }: Submission,
  options: CheckerOptions,
): Promise<Checker> {
  const draft = new Draft(workspace.repository.objects);
  const checker = new Checker(workspace, { ...options, store: draft });
  const unmerged = await commitsBetween(draft, tip, change);
  if (unmerged.length === 0) return checker;
  const base = await mergeBaseTree(draft, unmerged);
  const step = { kind: unmerged.length === 1 ? 'commit' : 'span', commit: change.oid } as const;

  if (ref === EXTERNAL_IDS_REF) {
    // Where both sides edited a note, the change's copy stands in for the merge. It may carry a fault that the
    // branch has since mended, which the merge base then excuses.
    const tree = await mergeTrees(draft, base, tip.tree, change.tree);
    await checker.judgeSteps(ref, tip.tree, [{ ...step, tree, bases: distinct([tip.tree, base]) }]);
    return checker;
  }
  const read = (tree: string): Promise<StoredDb> => serviceUserDbIn(draft, tree);
  const ours = await read(tip.tree);
  const judge = new ServiceUsersJudge(workspace, draft, checker.findings);
  judge.judge(step, mergeServiceUsers(await read(base), ours, await read(change.tree)), [ours]);
  await judge.finish();
  return checker;
}
