// This folder reads notes from git trees: all notes of a tree, some of them, or those that differ between two trees.

import { chunk } from 'es-toolkit';
import { compareText, withoutCommon } from '../../base/collections.js';
import { formatBytes, LIMITS } from '../../base/limits.js';
import { awaitedLater, formatNumber, LimitExceeded } from '../../base/messages.js';
import { parseExternalId } from '../../gerrit/external-id.js';
import type { Note, NoteChanges, NoteEntry } from '../../gerrit/note.js';
import { notRegularFile, tooLarge } from '../../gerrit/unreadable.js';
import { type GitObject, NOTE_BLOBS, type ObjectStore } from '../../git/objects.js';
import { describeNonFileType, EMPTY_TREE } from '../../git/tree.js';
import { type Difference, diffTrees, TreeLoader } from './walk.js';

/** Batches are small, because git can only write a little ahead while Node is busy with a batch. */
const NOTES_AT_ONCE = 600;
/** Enough batches to keep every git process busy while Node parses. */
const BATCHES_AHEAD = 12;

export type NoteFilter = (note: Note) => boolean;

/** Reads trees of notes. The hooks, `check` and the edits all use this class. */
export class NotesReader {
  private readonly trees: TreeLoader;
  private largeNotesBytes = 0;

  constructor(
    readonly store: ObjectStore,
    private readonly onProgress?: (activity: string) => void,
  ) {
    this.trees = new TreeLoader(store);
  }

  /**
   * The notes of a tree that `filter` keeps, in batches. The filter sees each note as it arrives, in no fixed order,
   * so that the notes it drops are freed early.
   */
  scan(tree: string, filter?: NoteFilter): AsyncGenerator<Note[]> {
    return this.readAhead(this.entriesOf(tree), filter);
  }

  read(entries: NoteEntry[]): AsyncGenerator<Note[]> {
    return this.readAhead([entries]);
  }

  async readAll(entries: NoteEntry[]): Promise<Note[]> {
    const batches: Note[][] = [];
    for await (const notes of this.read(entries)) batches.push(notes);
    return batches.flat();
  }

  /** Returns the entries with these note ID prefixes, ordered by path. */
  async entries(tree: string, idPrefixes: Iterable<number>): Promise<NoteEntry[]> {
    return (await this.trees.findEntries(tree, idPrefixes)).sort((left, right) => compareText(left.path, right.path));
  }

  async find(tree: string, idPrefixes: Iterable<number>): Promise<Note[]> {
    return this.readAll(await this.entries(tree, idPrefixes));
  }

  /** The number of notes in a tree. It may stop counting once there are `enough`. */
  async count(tree: string, enough: number): Promise<number> {
    let notes = 0;
    for await (const entries of this.entriesOf(tree)) {
      notes += entries.filter(({ id }) => id !== undefined).length;
      if (notes >= enough) break;
    }
    return notes;
  }

  async changes(oldTree: string, newTree: string): Promise<NoteChanges> {
    const difference = await this.diff(oldTree, newTree);
    const [removed, added] = await Promise.all([this.readAll(difference.removed), this.readAll(difference.added)]);
    return { removed, added };
  }

  /**
   * Visits the files that only one of two trees has, without keeping them in memory. A file that has only become hidden
   * or visible is in both trees, and is skipped.
   */
  async visitChangedFiles(
    oldTree: string,
    newTree: string,
    visit: (note: Note, side: keyof Difference) => void,
  ): Promise<void> {
    const fileOf = ({ path, mode, oid }: NoteEntry): string => `${path} ${mode} ${oid}`;
    const removedEntries = new WeakSet<NoteEntry>();
    async function* entries(differences: AsyncIterable<Difference>): AsyncGenerator<NoteEntry[]> {
      for await (const { removed, added } of differences) {
        const allVisible = removed.concat(added).every(({ visibility }) => visibility.kind === 'visible');
        const [gone, arrived] = allVisible ? [removed, added] : withoutCommon(removed, added, fileOf);
        for (const entry of gone) removedEntries.add(entry);
        yield gone.concat(arrived);
      }
    }
    for await (const notes of this.readAhead(entries(diffTrees(this.trees, oldTree, newTree))))
      for (const note of notes) visit(note, removedEntries.has(note.entry) ? 'removed' : 'added');
  }

  async diff(oldTree: string, newTree: string, mostEntries: number = LIMITS.changedEntries): Promise<Difference> {
    const batches: Difference[] = [];
    let entries = 0;
    for await (const batch of diffTrees(this.trees, oldTree, newTree)) {
      batches.push(batch);
      entries += batch.removed.length + batch.added.length;
      if (entries > mostEntries) {
        throw new LimitExceeded(
          `a commit adds and removes more than ${formatNumber(mostEntries)} files, which is the limit`,
        );
      }
    }
    return { removed: batches.flatMap(({ removed }) => removed), added: batches.flatMap(({ added }) => added) };
  }

  private async *entriesOf(tree: string): AsyncGenerator<NoteEntry[]> {
    for await (const { added } of diffTrees(this.trees, EMPTY_TREE, tree)) yield added;
  }

  private async *readAhead(
    source: AsyncIterable<NoteEntry[]> | NoteEntry[][],
    filter?: NoteFilter,
  ): AsyncGenerator<Note[]> {
    const ahead: Promise<Note[]>[] = [];
    let listed = 0;
    for await (const entries of source) {
      listed += entries.length;
      // Only a scan reports progress, because other reads return to the same notes.
      if (!Array.isArray(source)) this.onProgress?.(`read ${formatNumber(listed - (listed % 1000))} external IDs`);
      for (const batch of chunk(entries, NOTES_AT_ONCE)) {
        ahead.push(awaitedLater(this.readBatch(batch, filter)));
        if (ahead.length > BATCHES_AHEAD) yield await (ahead.shift() as Promise<Note[]>);
      }
    }
    for (const reading of ahead) yield await reading;
  }

  private async readBatch(entries: NoteEntry[], filter: NoteFilter | undefined): Promise<Note[]> {
    const notes = new Array<Note | undefined>(entries.length);
    const take = (place: number, content: Note['content']): void => {
      const note = { entry: entries[place] as NoteEntry, content };
      if (!filter || filter(note)) notes[place] = note;
    };
    const oids: string[] = [];
    const places: number[] = [];
    entries.forEach((entry, place) => {
      const type = describeNonFileType(entry);
      if (type) take(place, notRegularFile(type));
      else {
        oids.push(entry.oid);
        places.push(place);
      }
    });
    await this.store.read(oids, NOTE_BLOBS, (object, index) => take(places[index] as number, this.parse(object)));
    return notes.filter((note) => note !== undefined);
  }

  private parse({ type, size, content }: GitObject): Note['content'] {
    if (size > LIMITS.ordinaryNoteBytes) this.largeNotesBytes += Math.min(size, LIMITS.noteBytes);
    if (this.largeNotesBytes > LIMITS.largeNotesBytes) {
      const [each, all] = [LIMITS.ordinaryNoteBytes, LIMITS.largeNotesBytes].map(formatBytes);
      throw new LimitExceeded(`the files that are larger than ${each} add up to more than ${all}, which is the limit`);
    }
    if (type !== 'blob') return notRegularFile(`a ${type}`);
    return content ? parseExternalId(content) : tooLarge(size, LIMITS.noteBytes);
  }
}
