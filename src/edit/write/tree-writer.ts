import { chunk, partition, uniq } from 'es-toolkit';
import pMap from 'p-map';
import { groupBy } from '../../base/collections.js';
import { displayPath, quote } from '../../base/messages.js';
import type { NoteWithId } from '../../gerrit/note.js';
import { directoryKind, type EntryKind, entryKind, ID_LENGTH } from '../../gerrit/notes-layout.js';
import type { NewObjects } from '../../git/new-objects.js';
import {
  DIRECTORY_MODE,
  formatTree,
  inTreeOrder,
  isRepeated,
  readTree,
  readTrees,
  storedName,
  type TreeEntry,
} from '../../git/tree.js';
import { Refusal } from '../refusal.js';

/** JGit's writer splits a directory rather than put more notes in it. */
const MOST_NOTES_IN_DIRECTORY = 256;

/** The changes in and below one directory. The paths in `removals` are relative to that directory. */
interface DirectoryEdits {
  removals: string[];
  /** Writing the tree sets their paths. */
  additions: Pick<NoteWithId['entry'], 'id' | 'oid' | 'mode' | 'path'>[];
}

/** JGit writes the file names of notes in lower case, and its search depends on that. */
function inLowerCase(notes: TreeEntry[]): TreeEntry[] {
  if (!/[A-F]/.test(notes.map(({ name }) => name).join(''))) return notes;
  const lowered = notes.map((note) => ({ ...note, name: note.name.toLowerCase() }));
  return new Set(lowered.map(({ name }) => name)).size === notes.length ? lowered : notes;
}

/** A directory of the new tree. */
interface Directory {
  objects: NewObjects;
  path: string;
  /** The leading digits of the note ID that the path stands for. */
  prefix: string;
}

/** Returns the entries that the directory has after the edits. */
async function editDirectory(directory: Directory, stored: TreeEntry[], edits: DirectoryEdits): Promise<TreeEntry[]> {
  const { path, prefix } = directory;
  const { removals, additions } = edits;
  const kindOf = (entry: TreeEntry): EntryKind => entryKind(entry, prefix.length);
  const [removalsBelow, removalsHere] = partition(removals, (removal) => removal.includes('/'));
  const removedHere = new Set(removalsHere);
  const [storedNotes, storedOthers] = partition(stored, (entry) => kindOf(entry) === 'note');
  const isKept = ({ name }: TreeEntry): boolean => !removedHere.has(name);
  const notes = storedNotes.filter(isKept);
  let others = storedOthers.filter(isKept);
  const hasFanOut = (): boolean => others.some((entry) => kindOf(entry) === 'fan-out');
  if (storedNotes.length === 0 && hasFanOut())
    return editSubdirectories(directory, others, { removals: removalsBelow, additions });

  // If a directory has both notes and subdirectories, JGit's lookup depends on what is left after the removals.
  if (removalsBelow.length > 0)
    others = await editSubdirectories(directory, others, { removals: removalsBelow, additions: [] });
  if (hasFanOut() && directoryKind(inTreeOrder([...notes, ...others]).map(kindOf)) === 'fan-out')
    return [...notes, ...(await editSubdirectories(directory, others, { removals: [], additions }))];
  const overflows = additions.length > 0 && notes.length + additions.length > MOST_NOTES_IN_DIRECTORY;
  if (overflows && prefix.length + 2 < ID_LENGTH) {
    const moved = notes.map(({ name, ...note }) => ({ ...note, id: prefix + name.toLowerCase(), path: '' }));
    return editSubdirectories(directory, others, { removals: [], additions: [...moved, ...additions] });
  }
  const added = additions.map(({ id, oid, mode }) => ({ mode, name: id.slice(prefix.length), oid }));
  for (const note of additions) note.path = path + note.id.slice(prefix.length);
  return [...others, ...inLowerCase(notes), ...added];
}

async function editSubdirectories(
  parent: Directory,
  entries: TreeEntry[],
  edits: DirectoryEdits,
): Promise<TreeEntry[]> {
  const { objects, path, prefix } = parent;
  const fanOut = entries.filter((entry) => entryKind(entry, prefix.length) === 'fan-out');
  const spellings = new Map(fanOut.map(({ name }) => [name.toLowerCase(), name]));
  const removals = groupBy(edits.removals, (removal) => removal.slice(0, removal.indexOf('/')));
  const additions = groupBy(edits.additions, ({ id }) => {
    const digits = id.slice(prefix.length, prefix.length + 2);
    return spellings.get(digits) ?? digits;
  });
  const byName = new Map(entries.map((entry) => [entry.name, entry]));
  const inTheWay = [...additions.keys()].find((name) => byName.has(name) && !spellings.has(name.toLowerCase()));
  if (inTheWay !== undefined) throw overwriteRefusal(path + inTheWay);

  async function editOne(name: string, stored: TreeEntry[] = []): Promise<void> {
    const directory = { objects, path: `${path}${name}/`, prefix: prefix + name.slice(0, 2).toLowerCase() };
    const edited = await editDirectory(directory, stored, {
      removals: removals.get(name)?.map((removal) => removal.slice(name.length + 1)) ?? [],
      additions: additions.get(name) ?? [],
    });
    if (edited.length === 0) byName.delete(name);
    else byName.set(name, { mode: DIRECTORY_MODE, name, oid: writeDirectory(directory, edited) });
  }
  async function editBatch(names: string[]): Promise<void> {
    const oids = names.map((name) => byName.get(name)?.oid);
    const trees = await readTrees(objects, oids);
    await Promise.all(names.map((name, index) => editOne(name, trees[index])));
  }
  // Reading a few directories at a time lets the reads overlap, and their entries are still freed early.
  const [batchSize, concurrency] = path === '' ? [1, 4] : [64, 1];
  await pMap(chunk(uniq([...removals.keys(), ...additions.keys()]), batchSize), editBatch, { concurrency });
  return [...byName.values()];
}

function writeDirectory({ objects, path }: Directory, entries: TreeEntry[]): string {
  const stored = entries.map((entry) => (isRepeated(entry) ? { ...entry, name: storedName(entry) } : entry));
  const seen = new Set<string>();
  // The set does not grow if it already has the name.
  const repeated = stored.find(({ name }) => seen.size === seen.add(name).size)?.name;
  if (repeated === undefined) return objects.add('tree', formatTree(stored));
  if (!entries.some(isRepeated)) throw overwriteRefusal(path + repeated);
  throw new Refusal(
    `the git tree has two entries named ${quote(displayPath(path + repeated))}. Run "idguard fix" first`,
  );
}

const overwriteRefusal = (path: string): Refusal => new Refusal(`this would overwrite ${quote(displayPath(path))}`);

/** Removes entries by path, and adds notes where JGit looks for them. Throws a refusal rather than overwrite a file. */
export async function editNotesTree(objects: NewObjects, tree: string, edits: DirectoryEdits): Promise<string> {
  if (edits.removals.length + edits.additions.length === 0) return tree;
  const root = { objects, path: '', prefix: '' };
  return writeDirectory(root, await editDirectory(root, await readTree(objects, tree), edits));
}
