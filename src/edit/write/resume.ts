// Handles the records that earlier runs have left, before a command starts its own edit.

import { existsSync } from 'node:fs';
import { CannotRun } from '../../base/errors.js';
import { isStillRunning } from '../../base/writer.js';
import type { Allowed } from '../../harm/table.js';
import type { Site } from '../../site/site.js';
import { harmsOfWriting } from '../../site/write-harms.js';
import { finishCheckout } from '../record/checkout.js';
import { adviceOn, type Progress, siteOfRecordedMoves, stoppedEdits } from '../record/progress.js';
import { commitOf, type EditRecord } from '../record/record.js';
import { Refusal } from '../refusal.js';
import { moveRefs } from './move-refs.js';
import { holdInterrupts, releasePacks, tidyUp } from './write.js';

async function moveMissingRefs(here: Site, site: Site, progress: Progress, allowed: Allowed): Promise<void> {
  const { record, missing } = progress;
  const advice = missing.some(({ from, now }) => now !== from) && adviceOn(here, progress);
  if (advice) throw new CannotRun(advice.text, ...advice.commands);
  if (!harmsOfWriting(site).every((harm) => allowed.covers(harm))) throw new Refusal('the edit would do harm');
  holdInterrupts();
  // `finishCheckout` updates the checked-out files afterwards.
  await moveRefs(site, record, { ...record.main, needsCheckout: false }, missing);
  await releasePacks(here, record);
}

/** Moves the refs that the edit has not moved yet. Returns true if its saved output is to be printed. */
async function finish(here: Site, progress: Progress, allowed: Allowed): Promise<boolean> {
  const { record, stage } = progress;
  const site = await siteOfRecordedMoves(here, record.main);
  if (!site || (stage !== 'some refs' && stage !== 'written')) return false;
  // On a branch that has moved on, a command such as `fix` may have new work to do.
  if (stage === 'written' && (await site.repository.resolve(record.main.moves[0].name)) !== commitOf(record))
    return false;
  try {
    if (stage === 'some refs') await moveMissingRefs(here, site, progress, allowed);
    await finishCheckout(site, await site.repository.resolve('HEAD'));
  } catch (error) {
    // The command then runs as usual and is refused for the same reason, in the requested output format.
    if (error instanceof Refusal) return false;
    throw error;
  }
  return record.outputPath !== undefined && existsSync(record.outputPath);
}

/**
 * Tidies up after edits that were stopped. If one of them was this same command and has its main commit, this finishes
 * it and returns its record, whose output is still to be printed. Otherwise the command has to run as usual.
 */
export async function resume(here: Site, command: string, allowed: Allowed): Promise<EditRecord | undefined> {
  for (const progress of await stoppedEdits(here)) {
    const { record } = progress;
    const isSameCommand = record.command === command;
    // The state of a process on another host is unknown, and a restarted container has a new host name. If the same
    // command is run again, assume that the earlier run has stopped.
    const isRunning = record.writer && (isStillRunning(record.writer) ?? !isSameCommand);
    if (!isRunning) await tidyUp(here, progress);
    if (isSameCommand && (await finish(here, progress, allowed))) return record;
  }
  return undefined;
}
