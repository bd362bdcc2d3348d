import { compact, negate, once, partition } from 'es-toolkit';
import { type Edit, keyRemoval, pathRemoval } from '../../advice/idguard.js';
import { displayPath } from '../../base/messages.js';
import { prefixOf } from '../../gerrit/key.js';
import { describeAt, describeNote, isReadable, type Note } from '../../gerrit/note.js';
import { harmsRunningGerrit, hasId, hasWellFormedPath, properId, storedUnder } from '../../gerrit/placement.js';
import { renameToPlaceholder } from '../commands/keys.js';
import type { Draft, UndoConflict } from '../draft/draft.js';
import { isSameExternalId, type NotePair, restoredNote, type UndoStep } from './pairs.js';

const isVisible = (note: Note): boolean => hasId(note) && note.entry.visibility.kind === 'visible';

/** Returns a deleted note at the path where it is restored, or undefined if restoring it would be unsafe. */
function restorable(draft: Draft, note: Note, isGerritRunning: boolean): Note | undefined {
  const { entry } = note;
  if (entry.visibility.kind !== 'repeated' && !(isGerritRunning && harmsRunningGerrit(note)))
    return { ...note, entry: { ...entry } };
  const id = properId(note, draft.mode);
  if (id !== undefined && draft.at(id).length === 0) return storedUnder(note, id);
  draft.notice(`${describeAt(note)} is not restored, because it could stop all logins on a running Gerrit`);
  return undefined;
}

/** Describes what happened to a note that the edit wrote, with an edit that restores it if there is one. */
function conflictOverMissingNote(draft: Draft, edited: Note, written: () => Set<string | undefined>): UndoConflict {
  if (!isReadable(edited))
    return { text: `${describeAt(edited)} has changed since the edit. Put it back as the edit left it` };
  const { key, account, email } = edited.content;
  const conflict = (text: string, fix?: Edit): UndoConflict => ({ text: `${describeNote(edited)} ${text}`, fix });
  const holder = draft.spelledLike(key).find(({ content }) => content.key === key)?.content.account;
  if (holder === account) return conflict('has been moved to another note ID since the edit. Undo that move first');
  if (holder !== undefined)
    return conflict(`is on account ${holder} now. To move it back, run`, { kind: 'move', keys: [key], account });
  const renamed = draft
    .ofAccount(account)
    .find(({ content }) => prefixOf(content.key) === prefixOf(key) && !written().has(content.key));
  if (!renamed) return conflict('no longer exists. To add it again, run', { kind: 'add', key, account, email });
  const text = `no longer exists, but ${describeNote(renamed)} does. If it was renamed, rename it back with`;
  return conflict(text, { kind: 'rename', from: renamed.content.key, to: key, account });
}

function removalOf(holder: Note): Edit {
  if (!isReadable(holder)) return pathRemoval(holder);
  return holder.content.scheme ? renameToPlaceholder(holder) : keyRemoval(holder);
}

/** Returns the notes that are stored today at the note ID of the given one, or else at its path. */
const occupants = (draft: Draft, { entry }: Note): readonly Note[] => draft.at(entry.id ?? displayPath(entry.path));

/** Skips the notes that are already restored. A note that no longer exists is recorded as a conflict. */
function undoStepsOf(draft: Draft, pairs: NotePair[]): UndoStep[] {
  const currentVersionOf = (note: Note): Note | undefined =>
    occupants(draft, note).find((current) => isSameExternalId(current, note));
  const written = once(() => new Set(pairs.map(({ edited }) => edited?.content.key)));
  const former = compact(pairs.map(({ original }) => original)).filter(isReadable);
  const formerAccountByEmail = new Map(former.map(({ content }) => [content.email, content.account]));
  /** A login may have stored an email address that the edit took from another account. */
  const goesToAnother = (email: string | undefined, account: number): boolean =>
    Boolean(email) && (formerAccountByEmail.get(email) ?? account) !== account;
  return pairs.flatMap(({ original, edited }): UndoStep[] => {
    if (!edited) return [{ original, restored: original }];
    const current = currentVersionOf(edited);
    if (!current && original && !currentVersionOf(original))
      draft.undoConflicts.push(conflictOverMissingNote(draft, edited, written));
    if (!current) return [];
    const restored = original && restoredNote(draft, { original, edited, current }, goesToAnother);
    const isAlreadyRestored =
      restored &&
      isVisible(restored) &&
      restored.entry.oid === current.entry.oid &&
      isSameExternalId(current, restored);
    return isAlreadyRestored ? [] : [{ original, edited, current, restored }];
  });
}

/** A note whose place is taken is not restored. That is recorded as a conflict, unless an equal note has the place. */
function withoutBlockedRestores(draft: Draft, steps: UndoStep[]): UndoStep[] {
  const leaving = new Set(steps.map(({ current }) => current));
  const describe = (note: Note): string => (isReadable(note) ? describeNote(note) : describeAt(note));
  return steps.map((step) => {
    const { restored } = step;
    const isInTheWay = (other: Note): boolean =>
      !leaving.has(other) &&
      (restored && isVisible(restored) ? hasWellFormedPath(other) : other.entry.path === restored?.entry.path);
    const holder = restored && occupants(draft, restored).find(isInTheWay);
    if (!holder) return step;
    if (!isSameExternalId(holder, restored) && holder.entry.oid !== restored.entry.oid) {
      const text = `${describe(restored)} cannot be restored, because ${describe(holder)} has taken its place. To resolve that, run`;
      draft.undoConflicts.push({ text, fix: removalOf(holder) });
    }
    return { ...step, restored: undefined };
  });
}

/** Restores the notes of these pairs, and returns the steps that it took. */
export function undoNotes(draft: Draft, pairs: NotePair[], isGerritRunning: boolean): UndoStep[] {
  const steps = withoutBlockedRestores(draft, undoStepsOf(draft, pairs));
  const notesToRestore: Note[] = [];
  for (const { current, restored } of steps) {
    // A note that only moved is recorded as a move, so that the undo of a migration needs no comparison of contents.
    if (current && restored && hasId(restored) && isVisible(restored) && restored.content === current.content)
      draft.replace('move', current, restored);
    else {
      if (current) draft.remove('remove', current);
      if (restored) notesToRestore.push(restored);
    }
  }
  for (const note of partition(notesToRestore, negate(harmsRunningGerrit)).flat()) {
    const restored = restorable(draft, note, isGerritRunning);
    if (restored && hasId(restored)) draft.add('restore', restored);
    else if (restored) draft.restoreFile(restored);
  }
  return steps;
}
