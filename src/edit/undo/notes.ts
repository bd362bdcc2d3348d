import { compact, sortBy } from 'es-toolkit';
import { type Edit, keyRemoval, pathRemoval } from '../../advice/edit.js';
import { prefixOf } from '../../gerrit/key.js';
import { describeAt, describeNote, isReadable, type Note } from '../../gerrit/note.js';
import { filedUnder, hasId, isInPlace, properId } from '../../gerrit/placement.js';
import type { Draft } from '../act/draft.js';
import { renameAside } from '../actions/keys.js';
import { isStill, type NotePair, takenBack, type UndoStep } from './pairs.js';

/** At such a file a running Gerrit refuses every login, or loses notes. */
export const harmsRunningGerrit = ({ entry }: Note): boolean =>
  entry.id === undefined || ['repeated', 'blocking'].includes(entry.visibility.kind);

const isVisible = (note: Note): boolean => hasId(note) && note.entry.visibility.kind === 'visible';

/** Where a deleted note comes back to, unless it is to stay away. */
function restorable(draft: Draft, note: Note, isGerritRunning: boolean): Note | undefined {
  const { entry } = note;
  if (entry.visibility.kind !== 'repeated' && !(isGerritRunning && harmsRunningGerrit(note)))
    return { ...note, entry: { ...entry } };
  const id = properId(note, draft.mode);
  if (id !== undefined && draft.at(id).length === 0) return filedUnder(note, id);
  draft.notice(`${describeAt(note)} is not restored, because it could stop all logins on a running Gerrit`);
  return undefined;
}

/** Says what became of a note that the edit wrote, and what puts it back as it was. */
function objectionToLoss(draft: Draft, set: Note, written: ReadonlySet<string | undefined>): [string, Edit?] {
  if (!isReadable(set)) return [`${describeAt(set)} has changed since the edit. Put it back as the edit left it`];
  const { key, account, email } = set.content;
  const subject = describeNote(set);
  const holder = draft.spelledLike(key).find(({ content }) => content.key === key)?.content.account;
  if (holder === account) return [`${subject} has been moved to another note ID since the edit. Undo that move first`];
  if (holder !== undefined)
    return [`${subject} is on account ${holder} now. To move it back, run`, { kind: 'move', keys: [key], account }];
  const renamed = draft
    .ofAccount(account)
    .find(({ content }) => prefixOf(content.key) === prefixOf(key) && !written.has(content.key));
  if (!renamed) return [`${subject} no longer exists. To add it again, run`, { kind: 'add', key, account, email }];
  return [
    `${subject} no longer exists, but ${describeNote(renamed)} does. If it was renamed, rename it back with`,
    { kind: 'rename', from: renamed.content.key, to: key, account },
  ];
}

function removalOf(holder: Note): Edit {
  if (!isReadable(holder)) return pathRemoval(holder);
  return holder.content.scheme ? renameAside(holder) : keyRemoval(holder);
}

/** The notes that lie where this one did. */
type Occupants = (note: Note) => Note[];

/** Leaves out what is back already, and objects to what is gone. */
function turnsOf(draft: Draft, pairs: NotePair[], occupants: Occupants): UndoStep[] {
  const present = (note: Note): Note | undefined => occupants(note).find((now) => isStill(now, note));
  const written = new Set(pairs.map(({ set }) => set?.content.key));
  const former = compact(pairs.map(({ was }) => was)).filter(isReadable);
  const returning = new Map(former.map(({ content }) => [content.email, content.account]));
  /** A login may have stored an email address that the edit took from another account. */
  const goesToAnother = (email: string | undefined, account: number): boolean =>
    Boolean(email) && (returning.get(email) ?? account) !== account;
  return pairs.flatMap(({ was, set }): UndoStep[] => {
    if (!set) return [{ was, back: was }];
    const now = present(set);
    if (!now && was && !present(was)) draft.object(...objectionToLoss(draft, set, written));
    if (!now) return [];
    const back = was && takenBack(was, set, now, (note, values) => draft.changed(note, values), goesToAnother);
    const isAsItWas = back && isVisible(back) && back.entry.oid === now.entry.oid && isStill(now, back);
    return isAsItWas ? [] : [{ was, set, now, back }];
  });
}

/** Drops the notes that cannot come back as their place is taken, and objects unless it is by their own like. */
function withRoom(draft: Draft, turns: UndoStep[], occupants: Occupants): UndoStep[] {
  const leaving = new Set(turns.map(({ now }) => now));
  return turns.map((turn) => {
    const { back } = turn;
    const isInTheWay = (other: Note): boolean =>
      !leaving.has(other) && (back && isVisible(back) ? isInPlace(other) : other.entry.path === back?.entry.path);
    const holder = back && occupants(back).find(isInTheWay);
    if (!holder) return turn;
    if (!isStill(holder, back) && holder.entry.oid !== back.entry.oid) {
      const [wanted, found] = [back, holder].map((note) => (isReadable(note) ? describeNote(note) : describeAt(note)));
      draft.object(
        `${wanted} cannot be restored, because ${found} has taken its place. To resolve that, run`,
        removalOf(holder),
      );
    }
    return { ...turn, back: undefined };
  });
}

/** What is back already is left alone. What cannot be taken back becomes an objection. Returns what was done. */
export function undoNotes(draft: Draft, pairs: NotePair[], isGerritRunning: boolean): UndoStep[] {
  const files = new Map(draft.stored.notes.map((note) => [note.entry.path, note]));
  const occupants: Occupants = (note) =>
    hasId(note) ? draft.at(note.entry.id) : compact([files.get(note.entry.path)]);
  const turns = withRoom(draft, turnsOf(draft, pairs, occupants), occupants);
  const comers: Note[] = [];
  for (const { now, back } of turns) {
    // A note that only moved stays one note, which spares a migration all comparing.
    if (now && back && hasId(back) && isVisible(back) && back.content === now.content) draft.replace('move', now, back);
    else {
      if (now) draft.remove('remove', now);
      if (back) comers.push(back);
    }
  }
  for (const note of sortBy(comers, [harmsRunningGerrit])) {
    const back = restorable(draft, note, isGerritRunning);
    if (back && hasId(back)) draft.add('restore', back);
    else if (back) draft.restoreFile(back);
  }
  return turns;
}
