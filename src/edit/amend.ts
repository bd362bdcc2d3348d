import { fetchedTips } from '../check/targets.js';
import { MissingObject } from '../errors.js';
import { readCommit } from '../git/commit.js';
import { displayPath } from '../git/tree.js';
import type { EditSession, Plan } from './session.js';

/** Says when amending the last commit will not be enough to get the push through. */
export async function amendNotices(
  { workspace, target, draft, reader, tree }: EditSession,
  plan: Plan,
): Promise<string[]> {
  if (fetchedTips(workspace.repository, target.ref).some(([, oid]) => oid === target.commit.oid)) {
    return [
      'the amended commit is already on the server, so this push would have to be forced. Undo, and fix without --amend',
    ];
  }
  const [parent] = target.commit.parents;
  if (parent === undefined) return [];
  try {
    const { added } = await reader.diff((await readCommit(draft, parent)).tree, tree);
    const ofLastCommit = new Set(added.map(({ path }) => displayPath(path)));
    if (plan.changes.every(({ from }) => ofLastCommit.has(from ?? ''))) return [];
  } catch (error) {
    if (!(error instanceof MissingObject)) throw error;
  }
  return ['some of these faults came before the last commit. If they are not on the server yet, squash the commits'];
}
