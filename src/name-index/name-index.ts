import { append, Multiset } from '../collections.js';
import { CannotRun } from '../errors.js';
import type { Location } from '../git/location.js';
import type { NoteEntry } from '../notes/directory.js';
import { isReadable, type Note, type ReadableNote } from '../notes/note.js';
import type { NotesReader } from '../notes/reader.js';
import { formatIndex, type IndexFile, indexInMemory, UnusableIndex } from './index-file.js';
import { type Locators, Records } from './records.js';
import { type OpenIndex, openIndex, saveIndex } from './storage.js';
import { Survey } from './survey.js';
import { claimsOf, forEachTerm } from './terms.js';

/** The file is rewritten once this many entries have changed since it was made. */
const REWRITE_AFTER = 1000;
/** Beyond this many, a fresh scan is about as quick as catching up. */
const RESCAN_AFTER = 200_000;

/**
 * Finds notes by key, email or account, in a tree that the repository has accepted and in trees derived from it.
 * It only ever names candidates, which are then read from the tree in question, so an outdated record does no harm.
 */
export class NameIndex {
  private opened: OpenIndex | undefined;
  private file: IndexFile | undefined;
  private scanned: Records | undefined;
  /** Notes that the file lacks. They are never saved, so nothing stays of a rejected push. */
  private readonly overlay: Locators = new Map();

  constructor(
    private readonly location: Location,
    private readonly reader: NotesReader,
    private readonly tree: string,
    private readonly maySave: boolean,
  ) {}

  /** Makes the index cover a tree that gained these notes. */
  learn(notes: Note[]): void {
    for (const { entry, content } of notes.filter(isReadable)) {
      forEachTerm(claimsOf(content), (term) => append(this.overlay, term, entry.locator));
    }
  }

  /** Spares a second scan to one who has just read the whole tree. */
  seed(records: Records): void {
    this.scanned = records;
  }

  /** For each term, a locator for every note that has it in any covered tree, and perhaps others. */
  async locators(terms: ReadonlySet<number>): Promise<Locators> {
    if (terms.size === 0) return new Map();
    try {
      this.file ??= this.scanned ? this.adopt(this.scanned) : await this.catchUp();
      return this.search(this.file, terms);
    } catch (error) {
      if (!(error instanceof UnusableIndex || error instanceof CannotRun)) throw error;
      // If the fault is the repository's and not the index's, the scan meets it again.
      this.file = await this.rebuild();
      return this.search(this.file, terms);
    }
  }

  /** The readable notes of a covered tree that have one of these terms, and perhaps others. */
  async find(tree: string, terms: Iterable<number>): Promise<ReadableNote[]> {
    return readCandidates(this.reader, tree, await this.locators(new Set(terms)));
  }

  close(): void {
    this.opened?.close();
  }

  private search(file: IndexFile, terms: ReadonlySet<number>): Locators {
    const found: Locators = new Map([...terms].map((term) => [term, [...(this.overlay.get(term) ?? [])]]));
    file.forEach(terms, (term, locator) => append(found, term, locator));
    return found;
  }

  private async catchUp(): Promise<IndexFile> {
    this.opened = openIndex(this.location);
    if (!this.opened) throw new UnusableIndex('there is none');
    const { file } = this.opened;
    const { removed, added } = await this.reader.diff(file.tree, this.tree, RESCAN_AFTER);
    if (this.maySave && removed.length + added.length >= REWRITE_AFTER) return this.rewrite(file, removed, added);
    for await (const notes of this.reader.read(added)) this.learn(notes);
    return file;
  }

  private async rewrite(file: IndexFile, removed: NoteEntry[], added: NoteEntry[]): Promise<IndexFile> {
    const outdated = new Multiset<string>();
    (await recordsOf(this.reader.read(removed))).forEach((term, locator) => void outdated.add(`${term} ${locator}`));
    const removedLocators = new Set(removed.map(({ locator }) => locator));
    const records = await recordsOf(this.reader.read(added));
    file.forEach('all', (term, locator) => {
      if (!(removedLocators.has(locator) && outdated.take(`${term} ${locator}`))) records.add(term, locator);
    });
    return this.adopt(records);
  }

  private async rebuild(): Promise<IndexFile> {
    return this.adopt((await Survey.of(this.reader, this.tree)).records);
  }

  private adopt(records: Records): IndexFile {
    const bytes = formatIndex(this.tree, records);
    try {
      if (this.maySave) saveIndex(this.location, bytes);
    } catch {
      // It is only a cache. `idguard status` tells when it is missing.
    }
    return indexInMemory(bytes);
  }
}

export async function readCandidates(reader: NotesReader, tree: string, candidates: Locators): Promise<ReadableNote[]> {
  return (await reader.find(tree, [...candidates.values()].flat())).filter(isReadable);
}

async function recordsOf(batches: AsyncIterable<Note[]>): Promise<Records> {
  const records = new Records();
  for await (const notes of batches) {
    for (const { entry, content } of notes.filter(isReadable)) records.addNote(entry.locator, claimsOf(content));
  }
  return records;
}
