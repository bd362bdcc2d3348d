import type { Listing } from '../../base/collections.js';
import { Spool } from '../../base/spool.js';
import { displayPath, redact } from '../../base/text.js';
import { type ExternalId, isReadable, type Note } from '../../gerrit/note.js';
import type { Change } from '../outcome.js';
import type { NoteEdit } from './draft.js';
import type { NewNote } from './tree-writer.js';

/** A `Change` as a tuple. The new path is not known yet, so the row has the index of the new note instead. */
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
  const oldContent = readableContent(before);
  const newContent = readableContent(after);
  const key = (oldContent ?? newContent ?? before?.content)?.key;
  return [
    action,
    key === undefined ? null : redact(key),
    oldContent && newContent && oldContent.key !== newContent.key ? redact(newContent.key) : null,
    (oldContent ?? newContent)?.account ?? null,
    oldContent && newContent && oldContent.account !== newContent.account ? newContent.account : null,
    history.original ? displayPath(history.original.entry.path) : null,
    (after ? newNote : undefined) ?? null,
  ];
}

/** The changes that an edit makes to notes. They are stored as JSON, because a large edit has a million of them. */
export class ChangeList {
  private readonly pages = new Spool();
  private rows = 0;
  /** The moves that keep the note ID. Such a move is not listed if the note ends up at its old path. */
  private readonly movesUnderSameId: { row: number; from: string; newNote: number }[] = [];

  /** `newNoteOf` returns the index of the new note that results from an edit, if there is one. */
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
    const unchangedRows = new Set(
      movesUnderSameId.filter(({ from, newNote }) => newNotes[newNote]?.path === from).map(({ row }) => row),
    );
    return {
      length: this.rows - unchangedRows.size,
      *[Symbol.iterator]() {
        let row = 0;
        for (const page of pages.all()) {
          for (const [action, key, newKey, account, newAccount, from, newNote] of JSON.parse(
            page.toString(),
          ) as Row[]) {
            if (unchangedRows.has(row++)) continue;
            const to = newNote === null ? null : (newNotes[newNote] as NewNote).path;
            yield { action, key, newKey: newKey ?? undefined, account, newAccount: newAccount ?? undefined, from, to };
          }
        }
      },
    };
  }
}
