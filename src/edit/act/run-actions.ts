import { compact, sortBy } from 'es-toolkit';
import { listSome, quote } from '../../base/text.js';
import type { Mode } from '../../gerrit/mode.js';
import { describeAt, isReadable } from '../../gerrit/note.js';
import { filedUnder, isInPlace, isLive } from '../../gerrit/placement.js';
import type { Action } from '../action.js';
import type { Stored } from '../load/stored.js';
import { type Intent, isRepair } from '../needs.js';
import { Refusal, refusalOf } from '../refusal.js';
import {
  keepPreferredEmailsRight,
  keepServiceUsersRight,
  noticeUnwrittenServiceUsers,
  respellServiceUsers,
} from './dependents.js';
import { Draft } from './draft.js';
import { staleRefusal } from './stale-plan.js';

/** Runs all, and returns the refusals. Those of a stale plan come first, as the likely cause of the others. */
export function runEach(draft: Draft, actions: Action[]): Refusal[] {
  const stale: Refusal[] = [];
  const others: Refusal[] = [];
  for (const action of actions) {
    const earlierEdits = draft.noteEdits.length;
    draft.running = action;
    const refusal = refusalOf(() => action.apply(draft));
    draft.running = undefined;
    const staleness = staleRefusal(draft.stored, action, draft.noteEdits.slice(earlierEdits));
    if (staleness) stale.push(staleness.with({ line: action.line }));
    else if (refusal) others.push(blame(draft, action, refusal));
  }
  return [...stale, ...others];
}

const blame = (draft: Draft, action: Intent | undefined, refusal: Refusal): Refusal =>
  refusal.with({ line: action?.line, otherLines: action && draft.linesBeside(action) });

/** Gerrit's cache drops a note by its content. Unless its bytes change, the note that stays goes with its deleted copy. */
function keepCopiesCached(draft: Draft): void {
  const written = new Set(draft.histories.map(({ latest }) => latest));
  for (const { original, latest } of [...draft.histories]) {
    if (!original || !isReadable(original) || latest?.entry.oid === original.entry.oid) continue;
    for (const note of draft.spelledLike(original.content.key)) {
      if (note.entry.oid !== original.entry.oid || !isInPlace(note) || written.has(note) || !isLive(note, draft.mode))
        continue;
      const bytes = Buffer.concat([draft.bytesOf(note), Buffer.from('\n')]);
      draft.replace(undefined, note, filedUnder(draft.newNote(bytes, note), note.entry.id));
    }
  }
}

function overwriteRefusals(draft: Draft): Refusal[] {
  return draft.histories.flatMap(({ latest, original, by }) => {
    if (!latest || !isInPlace(latest)) return [];
    const holder = draft.at(latest.entry.id).find((other) => other !== latest && isInPlace(other));
    // An undo puts an entry that hid others back at its own path.
    const liesApart = by?.undoes && [latest, holder].some((note) => note?.entry.visibility.kind === 'blocking');
    if (!holder || liesApart) return [];
    const subject =
      original && original.content.key === latest.content.key ? describeAt(original) : quote(latest.content.key ?? '');
    return blame(draft, by, new Refusal(`${subject} would overwrite ${describeAt(holder)}`));
  });
}

function keepDependentsRight(draft: Draft, actions: Action[]): void {
  keepPreferredEmailsRight(draft);
  keepServiceUsersRight(draft);
  if (isRepair(actions)) respellServiceUsers(draft);
  if (draft.merges.size > 0)
    draft.notice(
      `changes, reviews and settings stay with the merged account: ${listSome([...draft.merges.keys()], String)}`,
    );
  noticeUnwrittenServiceUsers(draft);
}

/** Runs `fix` and then `migrate`, if they are among the actions, and what has to follow any edit. Returns the refusals. */
export function finishDraft(draft: Draft, actions: Action[]): Refusal[] {
  const unmet = draft.lastChecks.flatMap(({ check, by }) => {
    const refusal = refusalOf(check);
    return refusal ? blame(draft, by, refusal) : [];
  });
  if (unmet.length > 0) return unmet;
  const onWholeTree = actions.filter(({ needs }) => needs.wholeTree !== undefined);
  const refusals = runEach(draft, sortBy(onWholeTree, [({ needs }) => needs.wholeTree !== 'fix']));
  if (refusals.length > 0) return refusals;

  keepCopiesCached(draft);
  const overwrites = overwriteRefusals(draft);
  if (overwrites.length > 0 || actions.some(({ undoes }) => undoes)) return overwrites;
  return compact([refusalOf(() => keepDependentsRight(draft, actions))]);
}

export interface Run {
  draft: Draft;
  refusals: Refusal[];
}

export function runActions(stored: Stored, actions: Action[], mode: Mode): Run {
  const draft = new Draft(stored, mode);
  const refusals = runEach(
    draft,
    actions.filter(({ needs }) => !needs.wholeTree),
  );
  return { draft, refusals: refusals.length > 0 ? refusals : finishDraft(draft, actions) };
}
