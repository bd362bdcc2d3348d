import { chunk } from 'es-toolkit';
import { append } from '../../base/collections.js';
import { CannotRun } from '../../base/errors.js';
import { isReadable, type Note, type NoteEntry, type ReadableNote } from '../../gerrit/note.js';
import { isStray } from '../../gerrit/placement.js';
import type { Location } from '../../git/location.js';
import { EMPTY_TREE } from '../../git/tree.js';
import type { NoteFilter, NotesReader } from '../notes/reader.js';
import { HIDDEN_HASH } from './hashes.js';
import { formatIndex, type IndexFile, indexInMemory, UnusableIndex } from './index-file.js';
import { type RecordSource, Records } from './records.js';
import { Scan } from './scan.js';
import { indexedTree, type OpenIndex, openIndex, saveIndex } from './storage.js';

/** The file is rewritten once this many entries have changed since it was made. */
const REWRITE_AFTER = 1000;
/** Beyond this many, a fresh scan is about as quick as catching up. */
const RESCAN_AFTER = 200_000;

export interface IndexOptions {
  location: Location;
  maySave: boolean;
  /** Has another process scan the tree and save the index, for a caller that may be stopped before a scan ends. */
  buildApart?: (location: Location, tree: string) => Promise<void>;
}

/**
 * Finds notes by name, email or account, in a tree that the repository has accepted and in any other.
 * It only ever names candidates, which are then read from the tree in question, so an outdated record does no harm.
 */
export class NoteIndex {
  private opened: OpenIndex | undefined;
  private file: IndexFile | undefined;
  /** Notes that the file lacks. They are never saved, so nothing stays of a rejected push. */
  private readonly overlay = new Scan();
  private readonly covered: Set<string>;
  /** Covered trees whose difference from this one has yet to be read. */
  private readonly unread: string[] = [];

  constructor(
    readonly reader: NotesReader,
    readonly tree: string,
    private readonly options: IndexOptions,
  ) {
    this.covered = new Set([tree]);
  }

  /** Lets searches find these notes in any tree that has them. */
  addCandidates(notes: Note[]): void {
    for (const note of notes) this.overlay.add(note);
  }

  /** Spares reading a tree's difference from `base`. All the notes that it gained must have been added as candidates. */
  extend(base: string, tree: string): void {
    this.cover(base);
    this.covered.add(tree);
  }

  /** Reads the whole tree, and keeps what it learns. */
  async scan(filter: NoteFilter, visit: (note: Note) => void): Promise<Scan> {
    const scan = await Scan.ofTree(this.reader, this.tree, filter, visit);
    const isOnDisk = indexedTree(this.options.location) === this.tree || this.save(scan);
    // A file on disk takes no memory.
    this.file = (isOnDisk ? this.openIfCurrent() : undefined) ?? this.inMemory(scan);
    return scan;
  }

  async rebuild(): Promise<IndexFile> {
    return this.adopt(await Scan.ofTree(this.reader, this.tree));
  }

  /** The readable notes of a tree that have one of these hashes, and perhaps others. */
  async find(tree: string, hashes: Iterable<number>): Promise<ReadableNote[]> {
    return (await this.reader.find(tree, await this.idPrefixes(tree, hashes))).filter(isReadable);
  }

  /** Leads to every note of the tree that has one of these hashes, unless fewer than `fewest` notes have it. */
  async idPrefixes(tree: string, hashes: Iterable<number>, fewest = 1): Promise<number[]> {
    const wanted = new Set(hashes);
    if (wanted.size === 0) return [];
    this.cover(tree);
    for (const other of this.unread.splice(0)) await this.learn((await this.reader.diff(this.tree, other)).added);
    const found = await this.search(wanted);
    this.overlay.forEach((hash, idPrefix) => {
      if (wanted.has(hash)) append(found, hash, idPrefix);
    });
    return [...found.values()].filter((candidates) => candidates.length >= fewest).flat();
  }

  async hasHiddenNotes(tree: string): Promise<boolean> {
    for (const some of chunk(await this.idPrefixes(tree, [HIDDEN_HASH]), 10_000)) {
      if ((await this.reader.entries(tree, some)).some(({ visibility }) => visibility.kind !== 'visible')) return true;
    }
    return false;
  }

  /** Some of the files of the index's own tree that are no notes. */
  async strayFiles(): Promise<Note[]> {
    const entries = await this.reader.entries(
      this.tree,
      (await this.idPrefixes(this.tree, [HIDDEN_HASH])).slice(0, 1000),
    );
    return (await this.reader.readAll(entries.filter(({ id }) => id === undefined).slice(0, 1000))).filter(isStray);
  }

  close(): void {
    this.opened?.close();
    this.opened = undefined;
  }

  private cover(tree: string): void {
    if (!this.covered.has(tree)) this.unread.push(tree);
    this.covered.add(tree);
  }

  private async learn(entries: NoteEntry[]): Promise<void> {
    for await (const notes of this.reader.read(entries)) this.addCandidates(notes);
  }

  /** Tries the saved file, then one that another process makes, and then a scan. */
  private async search(hashes: Set<number>): Promise<Map<number, number[]>> {
    const { location, maySave, buildApart } = this.options;
    const searchIn = (file: IndexFile): Map<number, number[]> => {
      const found = new Map<number, number[]>();
      file.forEach(hashes, (hash, idPrefix) => {
        append(found, hash, idPrefix);
      });
      this.file = file;
      return found;
    };
    for (let mayBuildApart = maySave; ; mayBuildApart = false) {
      try {
        return searchIn(this.file ?? (await this.catchUp()));
      } catch (error) {
        // If the fault is the repository's and not the index's, the scan meets it again.
        if (!(error instanceof UnusableIndex || error instanceof CannotRun)) throw error;
        this.file = undefined;
      }
      if (!mayBuildApart || !buildApart) return searchIn(await this.rebuild());
      await buildApart(location, this.tree);
    }
  }

  private open(): IndexFile | undefined {
    this.close();
    this.opened = openIndex(this.options.location);
    return this.opened?.file;
  }

  /** Another process may have replaced the file with that of another tree. */
  private openIfCurrent(): IndexFile | undefined {
    const file = this.open();
    return file?.tree === this.tree ? file : undefined;
  }

  private async catchUp(): Promise<IndexFile> {
    const file = this.tree === EMPTY_TREE ? undefined : this.open();
    if (!file) throw new UnusableIndex('there is none');
    const { removed, added } = await this.reader.diff(file.tree, this.tree, RESCAN_AFTER);
    if (this.options.maySave && removed.length + added.length >= REWRITE_AFTER)
      return this.rewrite(file, removed, added);
    await this.learn(added);
    return file;
  }

  private async rewrite(file: IndexFile, removed: NoteEntry[], added: NoteEntry[]): Promise<IndexFile> {
    const outdated = new Map<number, number[]>();
    (await Scan.of(this.reader.read(removed))).forEach((hash, idPrefix) => {
      append(outdated, idPrefix, hash);
    });
    const records = new Records();
    (await Scan.of(this.reader.read(added))).forEach((hash, idPrefix) => {
      records.add(hash, idPrefix);
    });
    file.forEach('all', (hash, idPrefix) => {
      const place = outdated.get(idPrefix)?.indexOf(hash) ?? -1;
      if (place < 0) records.add(hash, idPrefix);
      else outdated.get(idPrefix)?.splice(place, 1);
    });
    return this.adopt(records);
  }

  /** The result is in memory, so that no search of it can fail. */
  private adopt(records: RecordSource): IndexFile {
    this.save(records);
    return this.inMemory(records);
  }

  private inMemory(records: RecordSource): IndexFile {
    return indexInMemory(formatIndex(this.tree, records));
  }

  private save(records: RecordSource): boolean {
    if (!this.options.maySave) return false;
    try {
      saveIndex(this.options.location, formatIndex(this.tree, records));
      return true;
    } catch {
      // The index is only a cache. `idguard status` tells when it is missing.
      return false;
    }
  }
}
