// This folder writes an edit that has passed its checks: it makes the commits, saves a record, writes the pack and
// moves the refs. It also finishes edits that were stopped.

import { compact, once } from 'es-toolkit';
import { CannotRun, messageOf } from '../../base/errors.js';
import { writePieces } from '../../base/files.js';
import { thisWriter } from '../../base/writer.js';
import { removeKeepFile, writePack } from '../../git/pack.js';
import { requireGit } from '../../site/require-git.js';
import type { Site } from '../../site/site.js';
import { undoneCommitOf } from '../handling.js';
import type { EditOutcome } from '../outcome.js';
import { adviceOn, type Progress, progressOf, siteOfRecordedMoves, stoppedEdits } from '../record/progress.js';
import {
  commitOf,
  type EditRecord,
  type Move,
  pathsForRecord,
  projectsCommitOf,
  type RecordedMoves,
  removeRecord,
  saveRecord,
} from '../record/record.js';
import type { EditRequest } from '../request.js';
import { type Committed, subjectOf } from './commits.js';
import { saveFullReport, saveLists } from './lists.js';
import { moveRefs } from './move-refs.js';

const INTERRUPTS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;

/** From here on the command ignores interrupts. It either finishes and says so, or fails and removes what it wrote. */
export const holdInterrupts = once(() => {
  for (const signal of INTERRUPTS) process.on(signal, () => {});
});

const keepMessageOf = (record: EditRecord): string => `idguard ${commitOf(record)}`;

/** Removes the `.keep` files of the edit's packs. */
export async function releasePacks(here: Site, record: EditRecord): Promise<void> {
  for (const recorded of compact([record.main, record.projects])) {
    const site = await siteOfRecordedMoves(here, recorded);
    if (site) removeKeepFile(site.repository.location, keepMessageOf(record));
  }
}

/** Removes what a stopped edit no longer needs. Its `.keep` files stay while some refs may still have to move. */
export async function tidyUp(here: Site, { record, stage }: Progress): Promise<void> {
  if (stage !== 'some refs' && stage !== 'unknown') await releasePacks(here, record);
  if (stage === 'not started') removeRecord(record);
}

/** Records HEAD by the name of its branch, because git would move HEAD last, and the main commit must come first. */
async function recordedMovesOf(here: Site, { site, moves, isResumed }: Committed): Promise<RecordedMoves> {
  const isCheckedOut = moves[0]?.name === 'HEAD';
  const branch = isCheckedOut ? await requireGit(site).query(['symbolic-ref', '--quiet', 'HEAD']) : undefined;
  const recorded = moves.map(
    ({ name, from, to }): Move => ({ name: name === 'HEAD' ? (branch ?? name) : name, from, to }),
  );
  return {
    where: site === here ? 'here' : 'beside',
    moves: recorded as RecordedMoves['moves'],
    needsCheckout: isCheckedOut && !isResumed,
  };
}

async function dropRecord(here: Site, record: EditRecord): Promise<void> {
  await releasePacks(here, record);
  removeRecord(record);
}

/** Removes the records of the edit that this one undoes or repeats, and of edits that only failed to print. */
async function dropOutdatedRecords(here: Site, earlier: Progress[], { actions, origin }: EditRequest): Promise<void> {
  const undone = undoneCommitOf(actions.common);
  for (const { record, stage } of earlier) {
    const isUndone = undone !== undefined && [commitOf(record), projectsCommitOf(record)].includes(undone);
    const isRepeated = stage === 'only All-Projects' && record.command === origin?.command;
    // This edit's output tells the user where the earlier edit's output is saved, so that file must stay.
    if (stage === 'written') await dropRecord(here, { ...record, outputPath: undefined });
    else if (isUndone || isRepeated) await dropRecord(here, record);
  }
}

/** Adds advice to an error about what the edit has already changed. `moveRefs` reports missing refs itself. */
function withProgress(here: Site, progress: Progress, error: unknown): unknown {
  const advice = progress.stage === 'some refs' ? undefined : adviceOn(here, progress);
  if (!advice) return error;
  const failure = error instanceof CannotRun ? error : new CannotRun(messageOf(error));
  failure.furtherAdvice.push(advice);
  return failure;
}

/**
 * Records the edit, writes its objects, and moves its refs. Returns the record, which the caller removes once the
 * output is printed. All-Projects goes first, because a second run can tell from its commit that this half is done.
 */
export async function write(
  outcome: EditOutcome,
  edits: Committed[],
  request: EditRequest,
): Promise<EditRecord | undefined> {
  const [main, projects] = edits;
  if (!main) return undefined;
  const unwritten = edits.filter(({ isResumed }) => !isResumed);
  const { here = outcome.site, command = '', outputOf } = request.origin ?? {};
  const output = outputOf?.(outcome);
  const mainMoves = await recordedMovesOf(here, main);
  const paths = pathsForRecord(here.repository.location, mainMoves.moves[0].to);
  const earlier = (await stoppedEdits(here)).filter((other) => other.record.path !== paths.path);
  const record: EditRecord = {
    ...paths,
    command,
    writer: thisWriter(),
    isFine: output?.isFine ?? true,
    reason: subjectOf(request),
    main: mainMoves,
    projects: projects && (await recordedMovesOf(here, projects)),
  };

  try {
    main.site.showProgress('writing');
    holdInterrupts();
    saveRecord(record);
    // This record replaces that of an earlier run which only wrote All-Projects.
    for (const other of earlier)
      if (projects && projectsCommitOf(other.record) === projectsCommitOf(record)) await dropRecord(here, other.record);
    writePieces(paths.outputPath, output?.text ?? []);
    for (const { site, objects } of unwritten)
      await writePack(requireGit(site), site.repository.location, objects, keepMessageOf(record));
    saveLists(main, outcome);
    if (output?.fullReport) saveFullReport(main, output.fullReport);
    if (projects && record.projects && !projects.isResumed) await moveRefs(projects.site, record, record.projects);
    await moveRefs(main.site, record, record.main);
  } catch (error) {
    const progress = await progressOf(here, record);
    await tidyUp(here, progress);
    throw withProgress(here, progress, error);
  }
  await releasePacks(here, record);
  await dropOutdatedRecords(here, earlier, request);
  return record;
}
