// Runs the actions of every batch on a draft, and folds each draft into one result. The result, the effects and the
// refusals must not depend on how the edit was split.

import { pushAll } from '../base/collections.js';
import { awaitedLater } from '../base/errors.js';
import { requireMemory } from '../base/memory.js';
import type { Site } from '../site/site.js';
import { CombinedDrafts } from './act/combined-drafts.js';
import { type ActionsResult, runInMode } from './act/run-actions.js';
import type { Action } from './action.js';
import { BatchChecks, readForChecks } from './judge/batch-checks.js';
import type { Loaded } from './load/load.js';
import { migrationOf } from './needs.js';
import { combineBatchRefusals, type Refusal, refuseIfAny } from './refusal.js';

/** Git reads for this many batches while Node works on an earlier one. */
const BATCHES_AHEAD = 2;
/** Leaving out a failed line can make another one fail. After this many passes, the failures so far are reported. */
const MAX_PASSES = 5;
/** The approximate memory that a draft and its checks need per note, and per note that only a migration moves. */
const BYTES_PER_NOTE = 3000;
const BYTES_PER_MOVED_NOTE = 1000;

export interface AllBatches {
  edited: CombinedDrafts;
  checks: BatchChecks;
  /** The lines of a plan that failed. `edited` and `checks` cover the other lines, so that those are checked too. */
  failures: Refusal[];
}

type BatchRun = ActionsResult & { actions: Action[] };

async function* batchRuns(site: Site, loaded: Loaded, isWanted: (action: Action) => boolean): AsyncGenerator<BatchRun> {
  async function runBatch(read: Loaded['batches'][number]): Promise<BatchRun> {
    const batch = await read();
    const { notes, notesToMigrate } = batch.stored;
    requireMemory(BYTES_PER_NOTE * notes.length + BYTES_PER_MOVED_NOTE * notesToMigrate.length);
    const actions = batch.actions.filter(isWanted);
    const run = runInMode(batch.stored, actions, loaded.mode.forActions);
    if (run.refusals.length === 0) await readForChecks(site, loaded, run.draft);
    return { ...run, actions };
  }
  const ahead: Promise<BatchRun>[] = [];
  for (const [number, read] of loaded.batches.entries()) {
    if (number > 0) site.showProgress(`editing, ${Math.floor((100 * number) / loaded.batches.length)}%`);
    ahead.push(awaitedLater(runBatch(read)));
    if (ahead.length > BATCHES_AHEAD) yield await (ahead.shift() as Promise<BatchRun>);
  }
  for (const run of ahead) yield await run;
}

/** Runs every batch once, without the lines that have failed before. */
async function runPass(site: Site, loaded: Loaded, failures: Refusal[]): Promise<AllBatches | Refusal[]> {
  const failed = new Set(failures.map(({ line }) => line));
  // A migration is left out too, because it would only report the duplicates that the failed lines were to remove.
  const isWanted = (action: Action): boolean =>
    failed.size === 0 || !(failed.has(action.line) || migrationOf([action]));
  const edited = new CombinedDrafts(loaded.branches.find(({ kind }) => kind === 'notes')?.objects);
  const checks = new BatchChecks(site, loaded, failed.size === 0);
  // A single batch stops at the first step that refuses anything, so only the refusals of that step count.
  let earliest: Pick<ActionsResult, 'refusals' | 'stepsPassed'> | undefined;
  for await (const { draft, actions, refusals, stepsPassed } of batchRuns(site, loaded, isWanted)) {
    if (refusals.length > 0 && (!earliest || stepsPassed < earliest.stepsPassed)) earliest = { refusals, stepsPassed };
    else if (stepsPassed === earliest?.stepsPassed) pushAll(earliest.refusals, refusals);
    if (earliest) continue;
    edited.add(draft);
    checks.add(draft, actions);
  }
  return earliest ? combineBatchRefusals(earliest.refusals) : { edited, checks, failures };
}

export async function runBatches(site: Site, loaded: Loaded): Promise<AllBatches> {
  const failures: Refusal[] = [];
  for (let passes = 1; ; passes++) {
    const result = await runPass(site, loaded, failures);
    if (!Array.isArray(result)) return result;
    pushAll(failures, result);
    if (passes === MAX_PASSES || result.some(({ line }) => line === undefined)) refuseIfAny(failures);
  }
}
