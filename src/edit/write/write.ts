import { once } from 'es-toolkit';
import { CannotRun, messageOf } from '../../base/errors.js';
import { KEEP_MESSAGE, removeKeepFiles } from '../../git/keep-files.js';
import { writePack } from '../../git/pack.js';
import { requireGit } from '../../site/require-git.js';
import type { Judged } from '../judge/judge.js';
import { adviceIfUnfinished, recordFinished, recordUnfinished } from '../unfinished.js';
import type { Committed } from './commits.js';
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

/** From here on an interrupt waits for the end of the command, so that the refs move and the output says so. */
const holdInterrupts = once(() => {
  for (const signal of INTERRUPTS) process.on(signal, () => {});
});

/** Writes the commits, and moves the refs. */
export async function write(
  edits: Committed[],
  judged: Judged,
  reason: string,
  beforeRefsMove: () => void,
): Promise<void> {
  const unwritten = edits.filter(({ isResumed }) => !isResumed);
  for (const { site } of unwritten) requireOwnership(site);
  if (!edits[0]) return;
  try {
    for (const { site, objects } of unwritten) {
      site.showProgress('writing');
      await writePack(requireGit(site), objects, KEEP_MESSAGE);
    }
    saveLists(edits[0], judged);
    beforeRefsMove();
    holdInterrupts();
    await moveAllRefs(edits, reason);
  } finally {
    for (const { site } of edits) removeKeepFiles(site.repository.location);
  }
}
