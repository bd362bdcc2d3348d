// This folder runs the actions of one batch on a draft, collects the drafts of all batches, and builds the new trees in
// memory. This file has the steps that every draft goes through.

import { compact, sortBy } from 'es-toolkit';
import { flatMap } from '../../base/collections.js';
import { quote } from '../../base/text.js';
import type { Mode } from '../../gerrit/mode.js';
import { describeAt, isReadable } from '../../gerrit/note.js';
import { hasWellFormedPath, isLive, storedUnder } from '../../gerrit/placement.js';
import type { Action } from '../action.js';
import { handlingOf } from '../handling.js';
import { MODE_IS_NEEDED } from '../load/mode.js';
import type { Stored } from '../load/stored.js';
import { type Intent, isRepair } from '../needs.js';
import { Refusal, refusalOf } from '../refusal.js';
import {
  clearLostPreferredEmails,
  fixCaseOfServiceUsers,
  handOverServiceUsers,
  noticeUnwrittenServiceUsers,
  updateServiceUserEntries,
} from './dependents.js';
import { Draft } from './draft.js';
import { staleRefusal } from './stale-plan.js';

/** Runs all the actions, and returns the refusals. */
export function runEach(draft: Draft, actions: Action[]): Refusal[] {
  const refusals: Refusal[] = [];
  for (const action of actions) {
    const earlierEdits = draft.noteEdits.length;
    draft.running = action;
    const refusal = refusalOf(() => action.apply(draft));
    draft.running = undefined;
    const staleness = staleRefusal(draft.stored, action, draft.noteEdits.slice(earlierEdits));
    if (staleness) refusals.push(staleness.with({ line: action.line, isStale: true }));
    else if (refusal) refusals.push(attributeToLine(draft, action, refusal));
  }
  return refusals;
}

const attributeToLine = (draft: Draft, action: Intent | undefined, refusal: Refusal): Refusal =>
  refusal.with({ line: action?.line, otherLines: action && draft.relatedLines(action) });

/**
 * Gerrit's cache identifies a removed note by its content. When one of two identical notes is deleted or changed, the
 * cache would drop the other one too. Appending a newline to the note that stays keeps it in the cache.
 */
function keepCopiesCached(draft: Draft): void {
  const written = new Set(draft.histories.map(({ latest }) => latest));
  for (const { original, latest } of [...draft.histories]) {
    if (!original || !isReadable(original) || latest?.entry.oid === original.entry.oid) continue;
    for (const note of draft.spelledLike(original.content.key)) {
      if (
        note.entry.oid !== original.entry.oid ||
        !hasWellFormedPath(note) ||
        written.has(note) ||
        !isLive(note, draft.mode)
      )
        continue;
      const bytes = Buffer.concat([draft.bytesOf(note), Buffer.from('\n')]);
      draft.replace(undefined, note, storedUnder(draft.newNote(bytes, note), note.entry.id));
    }
  }
}

function overwriteRefusals(draft: Draft, actions: Action[]): Refusal[] {
  const { mayRestoreHidingFiles } = handlingOf(actions);
  return draft.histories.flatMap(({ latest, original, by }) => {
    if (!latest || !hasWellFormedPath(latest)) return [];
    const holder = draft.at(latest.entry.id).find((other) => other !== latest && hasWellFormedPath(other));
    const hasSeparatePath =
      mayRestoreHidingFiles && [latest, holder].some((note) => note?.entry.visibility.kind === 'blocking');
    if (!holder || hasSeparatePath) return [];
    const subject =
      original && original.content.key === latest.content.key ? describeAt(original) : quote(latest.content.key ?? '');
    return attributeToLine(draft, by, new Refusal(`${subject} would overwrite ${describeAt(holder)}`));
  });
}

function keepDependentsRight(draft: Draft, actions: Action[]): void {
  clearLostPreferredEmails(draft);
  for (const account of draft.merges.keys()) draft.accounts.recordMerge(account, draft.survivorOf(account));
  updateServiceUserEntries(draft);
  handOverServiceUsers(draft);
  if (isRepair(actions)) fixCaseOfServiceUsers(draft);
  noticeUnwrittenServiceUsers(draft);
}

/** Changes or checks the draft, and returns its refusals. */
type DraftStep = (draft: Draft, actions: Action[]) => Refusal[];

const runLines: DraftStep = (draft, actions) =>
  runEach(
    draft,
    actions.filter(({ needs }) => !needs.wholeTree),
  );

const runLastChecks: DraftStep = (draft) =>
  flatMap(draft.lastChecks, ({ check, by }) => {
    const refusal = refusalOf(check);
    return refusal ? [attributeToLine(draft, by, refusal)] : [];
  });

const fixAndMigrate: DraftStep = (draft, actions) => {
  const onWholeTree = actions.filter(({ needs }) => needs.wholeTree !== undefined);
  return runEach(draft, sortBy(onWholeTree, [({ needs }) => needs.wholeTree !== 'fix']));
};

const checkOverwrites: DraftStep = (draft, actions) => {
  keepCopiesCached(draft);
  return overwriteRefusals(draft, actions);
};

const updateDependents: DraftStep = (draft, actions) =>
  handlingOf(actions).updatesDependents ? compact([refusalOf(() => keepDependentsRight(draft, actions))]) : [];

/** Each step only runs if those before it have refused nothing. */
const FINISHING_STEPS = [runLastChecks, fixAndMigrate, checkOverwrites, updateDependents];

export interface ActionsResult {
  draft: Draft;
  refusals: Refusal[];
  /** How many steps have run without a refusal. */
  stepsPassed: number;
}

function runSteps(draft: Draft, actions: Action[], steps: DraftStep[]): ActionsResult {
  for (const [stepsPassed, step] of steps.entries()) {
    const refusals = step(draft, actions);
    if (refusals.length > 0) return { draft, refusals, stepsPassed };
  }
  return { draft, refusals: [], stepsPassed: steps.length };
}

/** Runs the steps that follow the ordinary actions, including any `fix` and `migrate`. Returns the refusals. */
export const finishDraft = (draft: Draft, actions: Action[]): Refusal[] =>
  runSteps(draft, actions, FINISHING_STEPS).refusals;

export const runActions = (stored: Stored, actions: Action[], mode: Mode): ActionsResult =>
  runSteps(new Draft(stored, mode), actions, [runLines, ...FINISHING_STEPS]);

const fingerprintOf = ({ histories }: Draft): string =>
  histories.map(({ original, latest }) => `${original?.entry.path} ${latest?.entry.id} ${latest?.entry.oid}`).join();

/** Where the mode is unknown, an edit goes ahead only if it has the same result in both modes. */
export function runInMode(stored: Stored, actions: Action[], mode: Mode | undefined): ActionsResult {
  const run = runActions(stored, actions, mode ?? 'case-insensitive');
  if (mode || run.refusals.length > 0) return run;
  const other = runActions(stored, actions, 'case-sensitive');
  const stepsPassed = run.stepsPassed + other.stepsPassed;
  if (other.refusals.length > 0) return { ...other, stepsPassed };
  const isSame = fingerprintOf(run.draft) === fingerprintOf(other.draft);
  return { draft: run.draft, refusals: isSame ? [] : [new Refusal(MODE_IS_NEEDED)], stepsPassed };
}
