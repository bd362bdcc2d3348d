import { quote } from '../base/text.js';
import { type Mode, SETTLED_MODES, type SettledMode } from '../gerrit/mode.js';
import { describeAt, isInPlace, isLive, isReadable } from '../gerrit/note.js';
import type { Action } from './action.js';
import { keepPreferredEmailsRight, keepServiceUsersRight, respellServiceUsers } from './dependents.js';
import { Draft, filedUnder, type Loaded } from './draft.js';
import { noticeNextLogins } from './next-logins.js';
import { Refusal } from './result.js';

/** Lays the blame for a refusal on a line of the plan. */
function blaming(action: Action | undefined, work: () => void): void {
  try {
    work();
  } catch (error) {
    throw error instanceof Refusal ? error.with({ line: action?.line }) : error;
  }
}

/** Gerrit's cache drops a note by its content. Unless its bytes change, the note that stays goes with its deleted copy. */
function keepCopiesCached(draft: Draft): void {
  const written = new Set(draft.histories.map(({ latest }) => latest));
  for (const { stored, latest } of [...draft.histories]) {
    if (!stored || !isReadable(stored) || latest?.entry.oid === stored.entry.oid) continue;
    for (const note of draft.spelledLike(stored.content.key)) {
      if (note.entry.oid !== stored.entry.oid || written.has(note) || !isLive(note, draft.mode)) continue;
      const bytes = Buffer.concat([draft.bytesOf(note) as Buffer, Buffer.from('\n')]);
      draft.replace(undefined, note, filedUnder(draft.newNote(bytes, note), note.entry.id as string));
    }
  }
}

function refuseOverwrites(draft: Draft): void {
  for (const { latest, stored, by } of draft.histories) {
    const holder = latest && draft.at(latest.entry.id as string).find((other) => other !== latest && isInPlace(other));
    if (!holder) continue;
    const subject =
      stored && stored.content.key === latest.content.key ? describeAt(stored) : quote(latest.content.key ?? '');
    throw new Refusal(`${subject} would overwrite ${describeAt(holder)}`).with({ line: by?.line });
  }
}

/** Runs actions on what was loaded for them. `fix` and `migrate` come last, so that they see the result of the others. */
export function runActions(loaded: Loaded, actions: Action[], mode: Mode): Draft {
  const draft = new Draft(loaded, mode);
  const stage = ({ needs }: Action): number => (needs.wholeTree ? Number(needs.wholeTree !== 'fix') + 1 : 0);
  const ordered = actions.toSorted((left, right) => stage(left) - stage(right));
  const run = (action: Action): void => {
    draft.running = action;
    blaming(action, () => action.apply(draft));
    draft.running = undefined;
  };
  ordered.filter((action) => stage(action) === 0).forEach(run);
  for (const { check, by } of draft.lastChecks) blaming(by, check);
  ordered.filter((action) => stage(action) > 0).forEach(run);

  keepCopiesCached(draft);
  refuseOverwrites(draft);
  keepPreferredEmailsRight(draft);
  keepServiceUsersRight(draft);
  if (actions.some(({ needs }) => needs.wholeTree === 'fix')) respellServiceUsers(draft);
  noticeNextLogins(draft, migrationOf(actions) ?? mode);
  return draft;
}

export function migrationOf(actions: Action[]): SettledMode | undefined {
  return SETTLED_MODES.find((mode) => actions.some(({ needs }) => needs.wholeTree === mode));
}
