import { CannotRun, messageOf } from '../../base/errors.js';
import { SERVICE_USER_DB } from '../../gerrit/service-user-db.js';
import { writeObjects } from '../../git/pack.js';
import { requireGit } from '../../site/require-git.js';
import type { Tip } from '../../site/tip.js';
import type { EditRequest } from '../action.js';
import type { Judged } from '../judge/judge.js';
import type { Loaded } from '../load/load.js';
import type { RepositoryEdit } from '../outcome.js';
import { type Committed, commitParts, subjectOf } from './commits.js';
import { saveLists } from './lists.js';
import { moveRefs, requireOwnership } from './move-refs.js';

async function moveAllRefs(edits: Committed[], reason: string): Promise<void> {
  // All-Projects goes first. Its commit tells a second run what is done, which the notes could not.
  const [first, second] = edits.toReversed();
  if (first) await moveRefs(first.site, first.moves, reason);
  if (!second) return;
  await moveRefs(second.site, second.moves, reason).catch((error: unknown) => {
    throw new CannotRun(
      `${messageOf(error)}. ${SERVICE_USER_DB} is already changed, and the same command finishes the job`,
    );
  });
}

/** Makes the commits and, unless this is a dry run, writes them and moves the refs. */
export async function write(
  tip: Tip,
  loaded: Loaded,
  judged: Judged,
  { dryRun }: EditRequest,
): Promise<RepositoryEdit[]> {
  const edits = await commitParts(loaded, judged.parts);
  if (dryRun) return edits;
  const unwritten = edits.filter(({ isResumed }) => !isResumed);
  for (const { site } of unwritten) requireOwnership(site);
  for (const { site, objects } of unwritten) await writeObjects(requireGit(site), objects);
  if (edits[0]) saveLists(tip, edits[0], judged);
  await moveAllRefs(unwritten, subjectOf(loaded.actions));
  return edits;
}
