import { chunks, compareText } from '../collections.js';
import { awaitedLater, LimitExceeded } from '../errors.js';
import { parseExternalId } from '../gerrit/external-id.js';
import type { Unreadable } from '../gerrit/unreadable.js';
import type { GitObject, ObjectStore } from '../git/objects.js';
import { EMPTY_TREE, irregularType } from '../git/tree.js';
import { formatBytes, LIMITS } from '../limits.js';
import { formatNumber } from '../text.js';
import type { NoteEntry } from './directory.js';
import type { Note } from './note.js';
import { TreeLoader } from './tree-loader.js';
import { type Difference, diffTrees, findEntries } from './walk.js';

/** Small, since git can write little ahead while Node is busy with a batch. */
const NOTES_AT_ONCE = 600;
/** Enough batches to keep every git process busy while Node parses. */
const BATCHES_AHEAD = 12;

export const notRegularFile = (what: string): Unreadable => ({
  problem: 'type',
  reason: `it is ${what}, not a regular file`,
});

export function tooLarge(size: number, limit: number, subject = 'it'): Unreadable {
  return {
    problem: 'size',
    reason: `${subject} has ${formatNumber(size)} bytes, and the limit is ${formatBytes(limit)}`,
  };
}

/** Returns true for a note that it has dealt with, which is then not parsed. */
export type Sieve = (entry: NoteEntry, bytes: Buffer) => boolean;

/** The one way in which the hook, the audit and the edits read notes trees. */
export class NotesReader {
  private readonly trees: TreeLoader;
  private largeNotesBytes = 0;
  private notesRead = 0;

  constructor(
    readonly store: ObjectStore,
    private readonly onProgress?: (notesRead: number) => void,
  ) {
    this.trees = new TreeLoader(store);
  }

  /** The notes of a tree, in batches, less those that the sieve takes. */
  scan(tree: string, sieve?: Sieve): AsyncGenerator<Note[]> {
    return this.readAhead(this.entriesOf(tree), sieve);
  }

  read(entries: NoteEntry[]): AsyncGenerator<Note[]> {
    return this.readAhead([entries]);
  }

  /** The notes with these locators, ordered by path. */
  async find(tree: string, locators: Iterable<number>): Promise<Note[]> {
    const entries = await findEntries(this.trees, tree, locators);
    const batches: Note[][] = [];
    for await (const notes of this.read(entries.sort((left, right) => compareText(left.path, right.path)))) {
      batches.push(notes);
    }
    return batches.flat();
  }

  async diff(oldTree: string, newTree: string, mostEntries: number = LIMITS.changedEntries): Promise<Difference> {
    const batches: Difference[] = [];
    let entries = 0;
    for await (const batch of diffTrees(this.trees, oldTree, newTree)) {
      batches.push(batch);
      entries += batch.removed.length + batch.added.length;
      if (entries > mostEntries) {
        throw new LimitExceeded(
          `a commit adds and removes more than ${formatNumber(mostEntries)} entries, which is the limit`,
        );
      }
    }
    return { removed: batches.flatMap(({ removed }) => removed), added: batches.flatMap(({ added }) => added) };
  }

  private async *entriesOf(tree: string): AsyncGenerator<NoteEntry[]> {
    for await (const { added } of diffTrees(this.trees, EMPTY_TREE, tree)) yield added;
  }

  private async *readAhead(source: AsyncIterable<NoteEntry[]> | NoteEntry[][], sieve?: Sieve): AsyncGenerator<Note[]> {
    const ahead: Promise<Note[]>[] = [];
    for await (const entries of source) {
      for (const batch of chunks(entries, NOTES_AT_ONCE)) {
        ahead.push(awaitedLater(this.readBatch(batch, sieve)));
        if (ahead.length > BATCHES_AHEAD) yield await (ahead.shift() as Promise<Note[]>);
      }
    }
    for (const reading of ahead) yield await reading;
  }

  private async readBatch(entries: NoteEntry[], sieve: Sieve | undefined): Promise<Note[]> {
    const notes = new Array<Note | undefined>(entries.length);
    const oids: string[] = [];
    const places: number[] = [];
    entries.forEach((entry, place) => {
      const type = irregularType(entry);
      if (type) notes[place] = { entry, content: notRegularFile(type) };
      else {
        oids.push(entry.oid);
        places.push(place);
      }
    });
    await this.store.read(oids, LIMITS.noteBytes, (object, index) => {
      const place = places[index] as number;
      const entry = entries[place] as NoteEntry;
      const isSifted = object.type === 'blob' && object.content && sieve?.(entry, object.content);
      if (!isSifted) notes[place] = { entry, content: this.parse(object) };
    });
    this.notesRead += notes.length;
    this.onProgress?.(this.notesRead);
    return notes.filter((note) => note !== undefined);
  }

  private parse({ type, size, content }: GitObject): Note['content'] {
    if (size > LIMITS.ordinaryNoteBytes) this.largeNotesBytes += Math.min(size, LIMITS.noteBytes);
    if (this.largeNotesBytes > LIMITS.largeNotesBytes) {
      const [each, all] = [LIMITS.ordinaryNoteBytes, LIMITS.largeNotesBytes].map(formatBytes);
      throw new LimitExceeded(`notes larger than ${each} add up to more than ${all}, which is the limit`);
    }
    if (type !== 'blob') return notRegularFile(`a ${type}`);
    return content ? parseExternalId(content) : tooLarge(size, LIMITS.noteBytes);
  }
}
