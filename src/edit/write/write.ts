import { CannotRun, messageOf } from '../../base/errors.js';
import { writeObjects } from '../../git/pack.js';
import { requireGit } from '../../site/require-git.js';
import type { EditRequest } from '../action.js';
import type { Judged } from '../judge/judge.js';
import type { Loaded } from '../load/load.js';
import type { RepositoryEdit } from '../outcome.js';
import { adviceIfUnfinished, recordFinished, recordUnfinished } from '../unfinished.js';
import { type Committed, commitParts, subjectOf } from './commits.js';
import { saveLists } from './lists.js';
import { moveRefs, requireOwnership } from './move-refs.js';

const INTERRUPTS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;

/** All-Projects goes first. Its commit tells a second run what is done, which the notes could not. */
async function moveAllRefs([main, other]: Committed[], reason: string): Promise<void> {
  if (!main) return;
  const [mainMove, projectsMove] = [main.moves[0], other?.moves[0]];
  if (!other || !mainMove || !projectsMove) return moveRefs(main.site, main.moves, reason);

  recordUnfinished(main.site, projectsMove.to, mainMove);
  if (!other.isResumed) await moveRefs(other.site, other.moves, reason);
  await moveRefs(main.site, main.moves, reason).catch(async (error: unknown) => {
    const advice = await adviceIfUnfinished(main.site);
    throw advice ? new CannotRun(`${messageOf(error)}. So ${advice.text}`, ...advice.commands) : error;
  });
  recordFinished(main.site);
}

/** An interrupt waits for the work. */
async function uninterrupted(work: () => Promise<void>): Promise<void> {
  const carryOn = (): void => {};
  for (const signal of INTERRUPTS) process.on(signal, carryOn);
  try {
    await work();
  } finally {
    for (const signal of INTERRUPTS) process.off(signal, carryOn);
  }
}

/** Makes the commits and, unless this is a dry run, writes them and moves the refs. */
export async function write(loaded: Loaded, judged: Judged, { dryRun }: EditRequest): Promise<RepositoryEdit[]> {
  const edits = await commitParts(loaded, judged.parts);
  if (dryRun) return edits;
  const unwritten = edits.filter(({ isResumed }) => !isResumed);
  for (const { site } of unwritten) requireOwnership(site);
  for (const { site, objects } of unwritten) await writeObjects(requireGit(site), objects);
  if (edits[0]) saveLists(edits[0], judged);
  await uninterrupted(() => moveAllRefs(edits, subjectOf(loaded.actions)));
  return edits;
}
