import { compact, partition } from 'es-toolkit';
import { listSome, quote } from '../../base/text.js';
import type { Mode } from '../../gerrit/mode.js';
import { describeAt, isInPlace, isLive, isReadable } from '../../gerrit/note.js';
import { filedUnder } from '../../gerrit/placement.js';
import type { Action } from '../action.js';
import type { Stored } from '../load/stored.js';
import { Refusal } from '../refusal.js';
import {
  keepPreferredEmailsRight,
  keepServiceUsersRight,
  noticeUnwrittenServiceUsers,
  respellServiceUsers,
} from './dependents.js';
import { Draft, type NoteEdit } from './draft.js';

function refusalOf(work: () => void): Refusal | undefined {
  try {
    work();
    return undefined;
  } catch (error) {
    if (error instanceof Refusal) return error;
    throw error;
  }
}

/** A line of a plan holds only for the accounts as they were. `edits` are those that it has just made. */
function staleRefusal({ stored }: Draft, { needs }: Action, edits: NoteEdit[]): Refusal | undefined {
  if (needs.wholeTree) return undefined;
  const touched = compact(edits.flatMap(({ before, after }) => [before, after])).filter(isReadable);
  const accounts = [...(needs.accounts ?? []), ...touched.map(({ content }) => content.account)];
  const account = accounts.find((each) => stored.changedSincePlan.has(each));
  if (account === undefined) return undefined;
  return new Refusal(
    `the external IDs of account ${account} have changed since the plan was made. If it is not applied already, make a new plan`,
  );
}

/** Runs all, since a stale plan is the likely cause of whatever else fails. */
function runEach(draft: Draft, actions: Action[]): void {
  let firstRefusal: Refusal | undefined;
  for (const action of actions) {
    const earlierEdits = draft.noteEdits.length;
    draft.running = action;
    const refusal = refusalOf(() => action.apply(draft));
    draft.running = undefined;
    const stale = staleRefusal(draft, action, draft.noteEdits.slice(earlierEdits));
    if (stale) throw stale.with({ line: action.line });
    firstRefusal ??= refusal?.with({ line: action.line });
  }
  if (firstRefusal) throw firstRefusal;
}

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

function refuseOverwrites(draft: Draft): void {
  for (const { latest, original, by } of draft.histories) {
    const holder = latest && draft.at(latest.entry.id).find((other) => other !== latest && isInPlace(other));
    if (!holder) continue;
    const subject =
      original && original.content.key === latest.content.key ? describeAt(original) : quote(latest.content.key ?? '');
    throw new Refusal(`${subject} would overwrite ${describeAt(holder)}`).with({ line: by?.line });
  }
}

/** `fix` and then `migrate` come last, so that they see the result of the others. */
export function runActions(stored: Stored, actions: Action[], mode: Mode): Draft {
  const draft = new Draft(stored, mode);
  const [onWholeTree, others] = partition(actions, ({ needs }) => needs.wholeTree !== undefined);
  const [repairs, migrations] = partition(onWholeTree, ({ needs }) => needs.wholeTree === 'fix');
  runEach(draft, others);
  for (const { check, by } of draft.lastChecks) {
    const refusal = refusalOf(check);
    if (refusal) throw refusal.with({ line: by?.line });
  }
  runEach(draft, [...repairs, ...migrations]);

  keepCopiesCached(draft);
  refuseOverwrites(draft);
  keepPreferredEmailsRight(draft);
  keepServiceUsersRight(draft);
  if (repairs.length > 0) respellServiceUsers(draft);
  if (draft.merges.size > 0)
    draft.notice(
      `changes, reviews and settings stay with the merged account: ${listSome([...draft.merges.keys()], String)}`,
    );
  noticeUnwrittenServiceUsers(draft);
  return draft;
}
