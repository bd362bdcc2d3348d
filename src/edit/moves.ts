import { groupBy } from '../collections.js';
import { displayPath } from '../git/tree.js';
import { isInPlace, isReadable, type Note } from '../notes/note.js';
import { redact } from '../text.js';
import type { Change } from './result.js';
import type { EditSession } from './session.js';
import { editNotesTree } from './tree-writer.js';

/** A note that is to be filed under `id`, with the content `oid`. */
export interface Move {
  action: 'move' | 'recode' | 'rename' | 'merge';
  note: Note;
  id: string;
  oid: string;
  newKey?: string;
}

export interface SortedMoves {
  possible: Move[];
  /** Each with the note that has, or also wants, its place. */
  blocked: [Move, Note][];
}

export function changeOf(action: Change['action'], note: Note, to: string | null): Change {
  const { key } = note.content;
  const account = isReadable(note) ? note.content.account : null;
  return { action, key: key === undefined ? null : redact(key), account, from: displayPath(note.entry.path), to };
}

/** Separates the moves whose place is free, or is freed by another move. Identical copies become one note. */
export async function sortMoves(session: EditSession, moves: Move[]): Promise<SortedMoves> {
  const near = await session.notesAt(moves.map(({ id }) => id));
  const holdersById = groupBy(near.filter(isInPlace), ({ entry }) => entry.id);
  const blocked: SortedMoves['blocked'] = [];
  for (let pending = moves; ; ) {
    const leaving = new Set(pending.map(({ note }) => note.entry.path));
    const possible: Move[] = [];
    for (const [id, rivals] of groupBy(pending, (move) => move.id)) {
      const holder = holdersById.get(id)?.find(({ entry }) => !leaving.has(entry.path));
      const incumbent = rivals.find(({ note }) => note.entry.id === id && isInPlace(note));
      const first = incumbent ?? (rivals[0] as Move);
      for (const move of rivals) {
        const rival = incumbent ?? rivals.find(({ oid }) => oid !== move.oid) ?? first;
        const [other, otherOid] = holder ? [holder, holder.entry.oid] : [rival.note, rival.oid];
        if (otherOid !== move.oid) blocked.push([move, other]);
        else possible.push(!holder && move === first ? move : { ...move, action: 'merge' });
      }
    }
    // A note that stays may block another in turn.
    if (possible.length === pending.length) return { possible, blocked };
    const stillPossible = new Set(possible.map(({ note }) => note));
    pending = pending.filter(({ note }) => stillPossible.has(note));
  }
}

export async function applyMoves(session: EditSession, moves: Move[]): Promise<{ tree: string; changes: Change[] }> {
  const filed = moves.filter(({ action }) => action !== 'merge');
  const { tree, paths } = await editNotesTree(session.draft, session.tree, {
    removals: moves.map(({ note }) => note.entry.path),
    additions: filed.map(({ id, oid, note }) => ({ id, oid, mode: note.entry.mode })),
  });
  const changes = moves.map(({ action, note, id, newKey }) => ({
    ...changeOf(action, note, action === 'merge' ? null : (paths.get(id) ?? null)),
    ...(newKey === undefined ? {} : { newKey }),
  }));
  return { tree, changes: changes.filter(({ action, from, to }) => action !== 'move' || from !== to) };
}
