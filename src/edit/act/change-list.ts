import type { Listing } from '../../base/collections.js';
import { Spool } from '../../base/spool.js';
import { displayPath, redact } from '../../base/text.js';
import { type ExternalId, isReadable, type Note } from '../../gerrit/note.js';
import type { Change } from '../outcome.js';
import type { NoteEdit } from './draft.js';
import type { NewNote } from './tree-writer.js';

/** The fields of a change. In place of the new path it has the number of the new note, whose path is not known yet. */
type Row = [
  action: Change['action'],
  key: string | null,
  newKey: string | null,
  account: number | null,
  newAccount: number | null,
  from: string | null,
  newNote: number | null,
];

const readableContent = (note: Note | undefined): ExternalId | undefined =>
  note && isReadable(note) ? note.content : undefined;

function rowOf({ action, before, after, history }: NoteEdit, newNote: number | undefined): Row {
  const was = readableContent(before);
  const now = readableContent(after);
  const key = (was ?? now ?? before?.content)?.key;
  return [
    action,
    key === undefined ? null : redact(key),
    was && now && was.key !== now.key ? redact(now.key) : null,
    (was ?? now)?.account ?? null,
    was && now && was.account !== now.account ? now.account : null,
    history.original ? displayPath(history.original.entry.path) : null,
    (after ? newNote : undefined) ?? null,
  ];
}

/** The changes that an edit makes to notes. They are kept as text, because a large edit has a million of them. */
export class ChangeList {
  private readonly pages = new Spool();
  private rows = 0;
  /** The moves that keep the note ID. Such a move is no change if the note gets its old path again. */
  private readonly movesUnderSameId: { row: number; from: string; newNote: number }[] = [];

  /** `newNoteOf` gives the number of the note that an edit ends in. */
  add(edits: NoteEdit[], newNoteOf: (edit: NoteEdit) => number | undefined): void {
    const rows = edits.map((edit) => {
      const { original, latest } = edit.history;
      const newNote = newNoteOf(edit);
      const row = this.rows++;
      if (edit.action === 'move' && original && newNote !== undefined && original.entry.id === latest?.entry.id)
        this.movesUnderSameId.push({ row, from: original.entry.path, newNote });
      return rowOf(edit, newNote);
    });
    if (rows.length > 0) this.pages.add(Buffer.from(JSON.stringify(rows)));
  }

  /** Call this once the tree is written, so that the new notes have their paths. */
  withPaths(newNotes: NewNote[]): Listing<Change> {
    const { pages, movesUnderSameId } = this;
    const idle = new Set(
      movesUnderSameId.filter(({ from, newNote }) => newNotes[newNote]?.path === from).map(({ row }) => row),
    );
    return {
      length: this.rows - idle.size,
      *[Symbol.iterator]() {
        let row = 0;
        for (const page of pages.all()) {
          for (const [action, key, newKey, account, newAccount, from, newNote] of JSON.parse(
            page.toString(),
          ) as Row[]) {
            if (idle.has(row++)) continue;
            const to = newNote === null ? null : (newNotes[newNote] as NewNote).path;
            yield { action, key, newKey: newKey ?? undefined, account, newAccount: newAccount ?? undefined, from, to };
          }
        }
      },
    };
  }
}
