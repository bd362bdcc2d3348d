// This folder has the index, which finds the notes that share a name, an email address or an account without reading
// all notes. docs/architecture.md describes it.

import { attempt, chunk } from 'es-toolkit';
import { append } from '../../base/collections.js';
import { CannotRun } from '../../base/messages.js';
import { isReadable, type Note, type NoteEntry, type ReadableNote } from '../../gerrit/note.js';
import { isStray } from '../../gerrit/placement.js';
import type { Location } from '../../git/location.js';
import { EMPTY_TREE } from '../../git/tree.js';
import type { NoteFilter, NotesReader } from '../notes/reader.js';
import { HIDDEN_HASH } from './hashes.js';
import {
  formatIndex,
  type IndexFile,
  indexedTree,
  indexInMemory,
  openIndex,
  saveIndex,
  UnusableIndex,
} from './index-file.js';
import { type RecordSource, Records } from './records.js';
import { Scan } from './scan.js';

/** The file is rewritten once this many entries have changed since it was made. */
const REWRITE_AFTER = 1000;
/** If more entries than this have changed, a new scan is about as fast as reading the changes. */
const RESCAN_AFTER = 200_000;

export interface IndexOptions {
  location: Location;
  maySave: boolean;
  /** Scans the tree and saves the index in another process, for a caller that may be stopped before a scan ends. */
  buildInBackground?: (location: Location, tree: string) => Promise<void>;
}

/**
 * Finds notes by name, email address or account, in the indexed tree or in any other. The index only gives candidates,
 * which are then read from the tree that is searched, so an outdated record does no harm.
 */
export class NoteIndex {
  /** Set once `scan` has read the tree. */
  scanned: Scan | undefined;
  private opened: IndexFile | undefined;
  private file: IndexFile | undefined;
  /** Notes that the index file lacks. They are never saved, so a rejected push leaves nothing behind. */
  private readonly overlay = new Scan();
  private readonly covered: Set<string>;
  /** The trees in `covered` whose differences from the indexed tree have not been read yet. */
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

  /**
   * Makes `tree` searchable without reading how it differs from `base`. The caller must already have passed all notes
   * that `tree` adds to `addCandidates`.
   */
  markSearchable(base: string, tree: string): void {
    this.cover(base);
    this.covered.add(tree);
  }

  /** Reads every note of the tree, and builds the index from them. */
  async scan(filter: NoteFilter, visit?: (note: Note) => void): Promise<Scan> {
    const scan = await Scan.ofTree(this.reader, this.tree, filter, visit);
    this.file = this.adopt(scan, this.options.maySave && indexedTree(this.options.location) !== this.tree);
    this.scanned = scan;
    return scan;
  }

  async rebuild(): Promise<IndexFile> {
    return this.adopt(await Scan.ofTree(this.reader, this.tree));
  }

  /** The readable notes of a tree that have one of these hashes, and perhaps others. */
  async find(tree: string, hashes: Iterable<number>): Promise<ReadableNote[]> {
    return (await this.reader.find(tree, await this.idPrefixes(tree, hashes))).filter(isReadable);
  }

  /** Returns the note ID prefixes for these hashes. A hash with fewer than `minCandidates` candidates is skipped. */
  async idPrefixes(tree: string, hashes: Iterable<number>, minCandidates = 1): Promise<number[]> {
    const wanted = new Set(hashes);
    if (wanted.size === 0) return [];
    this.cover(tree);
    for (const other of this.unread.splice(0)) {
      const { added } = await this.reader.diff(this.tree, other);
      await this.overlay.addAll(this.reader.read(added));
    }
    const found = await this.search(wanted);
    this.overlay.forEach((hash, idPrefix) => {
      if (wanted.has(hash)) append(found, hash, idPrefix);
    });
    return [...found.values()].filter((candidates) => candidates.length >= minCandidates).flat();
  }

  /** True if the tree has an entry that JGit does not find, or one that hides others. Stray files do not count. */
  async hasLayoutProblems(tree: string): Promise<boolean> {
    for (const prefixes of chunk(await this.idPrefixes(tree, [HIDDEN_HASH]), 10_000)) {
      if ((await this.reader.entries(tree, prefixes)).some(({ visibility }) => visibility.kind !== 'visible'))
        return true;
    }
    return false;
  }

  /** Returns up to 1,000 files of the indexed tree that are not notes. */
  async strayFiles(): Promise<Note[]> {
    const prefixes = await this.idPrefixes(this.tree, [HIDDEN_HASH]);
    const entries = await this.reader.entries(this.tree, prefixes.slice(0, 1000));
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

  /** Searches the saved index. If that fails, has another process build one, or else scans the tree in this process. */
  private async search(hashes: Set<number>): Promise<Map<number, number[]>> {
    const { location, maySave, buildInBackground } = this.options;
    const searchIn = (file: IndexFile): Map<number, number[]> => {
      const found = new Map<number, number[]>();
      file.forEach(hashes, (hash, idPrefix) => {
        append(found, hash, idPrefix);
      });
      this.file = file;
      return found;
    };
    for (let mayBuildInBackground = maySave; ; mayBuildInBackground = false) {
      try {
        return searchIn(this.file ?? (await this.catchUp()));
      } catch (error) {
        // If the error comes from the repository and not from the index, the scan throws it again.
        if (!(error instanceof UnusableIndex || error instanceof CannotRun)) throw error;
        this.file = undefined;
      }
      if (!mayBuildInBackground || !buildInBackground) return searchIn(await this.rebuild());
      await buildInBackground(location, this.tree);
    }
  }

  private async catchUp(): Promise<IndexFile> {
    this.close();
    this.opened = this.tree === EMPTY_TREE ? undefined : openIndex(this.options.location);
    const file = this.opened;
    if (!file) throw new UnusableIndex('there is none');
    const { removed, added } = await this.reader.diff(file.tree, this.tree, RESCAN_AFTER);
    if (this.options.maySave && removed.length + added.length >= REWRITE_AFTER)
      return this.rewrite(file, removed, added);
    await this.overlay.addAll(this.reader.read(added));
    return file;
  }

  private async rewrite(file: IndexFile, removed: NoteEntry[], added: NoteEntry[]): Promise<IndexFile> {
    const scanOf = (entries: NoteEntry[]): Promise<Scan> => new Scan().addAll(this.reader.read(entries));
    const outdated = new Map<number, number[]>();
    (await scanOf(removed)).forEach((hash, idPrefix) => {
      append(outdated, idPrefix, hash);
    });
    const records = new Records();
    (await scanOf(added)).forEach(records.add.bind(records));
    file.forEach('all', (hash, idPrefix) => {
      const place = outdated.get(idPrefix)?.indexOf(hash) ?? -1;
      if (place < 0) records.add(hash, idPrefix);
      else outdated.get(idPrefix)?.splice(place, 1);
    });
    return this.adopt(records);
  }

  /** Returns an index in memory, so that searching it cannot fail. */
  private adopt(records: RecordSource, saves = this.options.maySave): IndexFile {
    const file = formatIndex(this.tree, records);
    // The index is only a cache, so a failure to save it is ignored. `idguard status` reports when it is missing.
    if (saves) attempt(() => saveIndex(this.options.location, file));
    return indexInMemory(file);
  }
}
