// The stages that every draft goes through, for an edit as for the trials of a plan.

import { compact, negate, once, sortBy, without } from 'es-toolkit';
import { append, distinct, flatMap } from '../base/collections.js';
import { watchMemory } from '../base/limits.js';
import { listSome, quote } from '../base/messages.js';
import { bytesOf } from '../gerrit/external-id.js';
import { foldedName, nameOf } from '../gerrit/key.js';
import { accountsOf, describeAt, describeNote, isReadable } from '../gerrit/note.js';
import { hasWellFormedPath, storedUnder } from '../gerrit/placement.js';
import { userRef } from '../gerrit/refs.js';
import type { SiteState } from '../gerrit/site-state.js';
import { mapAll } from '../site/stored-state.js';
import { notesBlockingKey } from './commands/keys.js';
import { commandOf } from './commands/table.js';
import { updateDependents } from './draft/dependents.js';
import { type Draft, type DraftContext, type NoteEdit, notesIn } from './draft/draft.js';
import { NEW_PLAN_ADVICE } from './open/plan-base.js';
import { Refusal, refusalOf } from './refusal.js';
import { accountsNamedBy, type Condition, isOnWholeTree, isRepair, keysNamedBy, type Step } from './step.js';

export const conditionRefusal = ({ account, holds }: Condition, fact: string): Refusal =>
  new Refusal(`this line is only meant to run while account ${account} ${holds}, but ${fact}. Make a new plan`);

function whyUnmet(stored: SiteState, { account, holds }: Condition): string | undefined {
  const config = stored.configOf(account);
  const exists = stored.exists(account);
  if (holds === 'does not exist') return exists ? 'the account exists now' : undefined;
  // Whether an account loses anything can only be checked on the result of the edit.
  if (holds === 'loses nothing' || exists === false) return undefined;
  if (!config) return `that cannot be checked without ${userRef(account)}`;
  return config.isActive ? 'the account is active now' : undefined;
}

/**
 * Returns a refusal if one of the line's accounts has changed since the plan was made, or if one of its conditions does
 * not hold. `edits` are the changes that the line has just made.
 */
function staleRefusal({ base, changedSincePlan }: DraftContext, step: Step, edits: NoteEdit[]): Refusal | undefined {
  if (changedSincePlan?.size && !isOnWholeTree(step)) {
    const account = [...accountsNamedBy(step), ...accountsOf(notesIn(edits))].find((id) => changedSincePlan.has(id));
    if (account !== undefined)
      return new Refusal(
        `the external IDs of account ${account} have changed since the plan was made. ${NEW_PLAN_ADVICE}`,
      );
  }
  for (const condition of step.conditions ?? []) {
    const fact = whyUnmet(base, condition);
    if (fact) return conditionRefusal(condition, fact);
  }
  return undefined;
}

/** A refusal, and the step that it is about. */
type Failure = [refusal: Refusal, by: Step | undefined];

/** Checks each item. A refusal names its line, and the other lines that have edited the same accounts or names. */
function refusalsOf<T>({ noteEdits }: Draft, items: T[], check: (item: T) => Failure | undefined): Refusal[] {
  const failures = compact(mapAll(items, check));
  const linesOf = once(() => {
    const lines = new Map<number | string, (number | undefined)[]>();
    for (const edit of noteEdits)
      for (const { content } of notesIn([edit]))
        for (const subject of [content.account, foldedName(content.key)]) append(lines, subject, edit.step?.line);
    return lines;
  });
  return failures.map(([refusal, step]) => {
    if (step?.line === undefined || refusal.isStale) return refusal.with({ line: step?.line });
    const subjects = [...accountsNamedBy(step), ...keysNamedBy(step).map(foldedName)];
    const lines = distinct(flatMap(subjects, (subject) => linesOf().get(subject) ?? []));
    return refusal.with({ line: step.line, otherLines: without(lines, step.line) });
  });
}

/** Runs all the steps, and returns the refusals. */
export function runEach(draft: Draft, steps: Step[]): Refusal[] {
  return refusalsOf(draft, steps, (step) => {
    watchMemory();
    const earlierEdits = draft.noteEdits.length;
    draft.running = step;
    const refusal = refusalOf(() => commandOf(step).apply(draft, step));
    draft.running = undefined;
    const staleness = staleRefusal(draft.context, step, draft.noteEdits.slice(earlierEdits))?.with({ isStale: true });
    const failure = staleness ?? refusal;
    return failure && [failure, step];
  });
}

/**
 * Gerrit's cache identifies a removed note by its content. When one of two identical notes is deleted or changed, the
 * cache would drop the other one too. Appending a newline to the note that stays keeps it in the cache.
 */
function keepCopiesCached(draft: Draft): void {
  for (const { original, latest } of [...draft.histories]) {
    if (!original || !isReadable(original) || latest?.entry.oid === original.entry.oid) continue;
    for (const note of draft.liveCopiesOf(original, draft.mode).filter(draft.isUnchanged)) {
      const bytes = Buffer.concat([bytesOf(note), Buffer.from('\n')]);
      draft.replace(undefined, note, storedUnder(draft.newNote(bytes, note), note.entry.id));
    }
  }
}

/** This runs after all lines, because a later line of a plan may free a name that an earlier one takes. */
function checkNewKeys(draft: Draft): Refusal[] {
  return refusalsOf(draft, draft.noteEdits, ({ action, after, history: { latest }, step }) => {
    const isClaim = (action === 'add' || action === 'rename') && latest?.content.key === after?.content.key;
    if (!isClaim || !latest || !isReadable(latest)) return;
    const { key, account, scheme } = latest.content;
    const others = notesBlockingKey(draft, key, account).filter((note) => note !== latest);
    if (others.length === 0) return;
    const text = `${quote(scheme ? nameOf(key) : key)} is already taken by ${listSome(others, describeNote)}`;
    return [new Refusal(text), step];
  });
}

/** An undo may put a file that hides other notes back at its old path, beside a note with the same note ID. */
export function checkOverwrites(draft: Draft, isUndo = false): Refusal[] {
  keepCopiesCached(draft);
  return refusalsOf(draft, draft.histories, ({ latest, original, by }) => {
    if (!latest || !hasWellFormedPath(latest)) return;
    const holder = draft.at(latest.entry.id).find((other) => other !== latest && hasWellFormedPath(other));
    if (!holder || (isUndo && [latest, holder].some(({ entry }) => entry.visibility.kind === 'blocking'))) return;
    const subject =
      original && original.content.key === latest.content.key ? describeAt(original) : quote(latest.content.key ?? '');
    return [new Refusal(`${subject} would overwrite ${describeAt(holder)}`), by];
  });
}

/** Runs what follows the ordinary steps, with the `fix` and `migrate` among `steps`. Returns the refusals. */
export function finishDraft(draft: Draft, steps: Step[]): Refusal[] {
  const stages = [
    () => checkNewKeys(draft),
    () => runEach(draft, sortBy(steps.filter(isOnWholeTree), ['kind'])),
    () => checkOverwrites(draft),
    () => compact([refusalOf(() => updateDependents(draft, isRepair(steps)))]),
  ];
  for (const [passed, stage] of stages.entries()) {
    const refusals = stage();
    if (refusals.length > 0) return refusals.map((each) => each.with({ stage: passed + 1 }));
  }
  return [];
}

export function runSteps(draft: Draft, steps: Step[]): Refusal[] {
  const refusals = runEach(draft, steps.filter(negate(isOnWholeTree)));
  return refusals.length > 0 ? refusals : finishDraft(draft, steps);
}
