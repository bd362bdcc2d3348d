import { chunk, partition, uniq } from 'es-toolkit';
import { forEachOverlapping, groupBy } from '../../base/collections.js';
import { displayPath, quote } from '../../base/messages.js';
import { directoryKind, entryKind, ID_LENGTH, MOST_NOTES_IN_DIRECTORY } from '../../gerrit/notes-layout.js';
import type { NewObjects } from '../../git/new-objects.js';
import {
  DIRECTORY_MODE,
  EMPTY_TREE,
  formatTree,
  inTreeOrder,
  isRepeated,
  readTree,
  readTrees,
  storedName,
  type TreeEntry,
} from '../../git/tree.js';
import { Refusal } from '../refusal.js';

export interface NewNote {
  id: string;
  oid: string;
  mode: number;
  /** Writing the tree sets this. */
  path: string;
}

/** The changes in and below one directory. The paths in `removals` are relative to that directory. */
interface DirectoryEdits {
  removals: string[];
  additions: NewNote[];
}

/** JGit writes the file names of notes in lower case, and its search depends on that. */
function inLowerCase(notes: TreeEntry[]): TreeEntry[] {
  if (!/[A-F]/.test(notes.map(({ name }) => name).join(''))) return notes;
  const lowered = notes.map((note) => ({ ...note, name: note.name.toLowerCase() }));
  return new Set(lowered.map(({ name }) => name)).size === notes.length ? lowered : notes;
}

function firstDuplicate(names: string[]): string | undefined {
  const seen = new Set<string>();
  return names.find((name) => seen.size === seen.add(name).size);
}

/** A directory's path, and the leading digits of the note ID that the path stands for. */
interface DirectoryPosition {
  path: string;
  prefix: string;
}

class TreeWriter {
  constructor(private readonly objects: NewObjects) {}

  async edit(
    stored: TreeEntry[],
    position: DirectoryPosition,
    { removals, additions }: DirectoryEdits,
  ): Promise<string> {
    const { path, prefix } = position;
    const prefixLength = prefix.length;
    const [removalsBelow, removalsHere] = partition(removals, (removal) => removal.includes('/'));
    const removedHere = new Set(removalsHere);
    const [storedNotes, storedOthers] = partition(stored, (entry) => entryKind(entry, prefixLength) === 'note');
    const isKept = ({ name }: TreeEntry): boolean => !removedHere.has(name);
    const notes = storedNotes.filter(isKept);
    let others = storedOthers.filter(isKept);
    const hasFanOut = (): boolean => others.some((entry) => entryKind(entry, prefixLength) === 'fan-out');
    if (storedNotes.length === 0 && hasFanOut()) {
      return this.write(await this.editSubdirectories(others, position, { removals: removalsBelow, additions }), path);
    }

    // If a directory has both notes and subdirectories, JGit's lookup depends on what is left after the removals.
    if (removalsBelow.length > 0)
      others = await this.editSubdirectories(others, position, { removals: removalsBelow, additions: [] });
    if (
      hasFanOut() &&
      directoryKind(inTreeOrder([...notes, ...others]).map((entry) => entryKind(entry, prefixLength))) === 'fan-out'
    ) {
      return this.write(
        [...notes, ...(await this.editSubdirectories(others, position, { removals: [], additions }))],
        path,
      );
    }
    if (
      additions.length > 0 &&
      notes.length + additions.length > MOST_NOTES_IN_DIRECTORY &&
      prefixLength + 2 < ID_LENGTH
    ) {
      const moved = notes.map(({ name, ...note }) => ({ ...note, id: prefix + name.toLowerCase(), path: '' }));
      return this.write(
        await this.editSubdirectories(others, position, { removals: [], additions: [...moved, ...additions] }),
        path,
      );
    }
    const added = additions.map(({ id, oid, mode }) => ({ mode, name: id.slice(prefixLength), oid }));
    for (const note of additions) note.path = path + note.id.slice(prefixLength);
    return this.write([...others, ...inLowerCase(notes), ...added], path);
  }

  private async editSubdirectories(
    entries: TreeEntry[],
    { path, prefix }: DirectoryPosition,
    edits: DirectoryEdits,
  ): Promise<TreeEntry[]> {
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

    // Reading a few directories at a time lets the reads overlap, and their entries are still freed early.
    const batches = chunk(uniq([...removals.keys(), ...additions.keys()]), path === '' ? 1 : 64);
    await forEachOverlapping(batches, path === '' ? 4 : 1, async (names) => {
      const trees = await readTrees(
        this.objects,
        names.map((name) => byName.get(name)?.oid),
      );
      const editOne = async (name: string, index: number): Promise<void> => {
        const oid = await this.edit(
          trees[index] ?? [],
          { path: `${path}${name}/`, prefix: prefix + name.slice(0, 2).toLowerCase() },
          {
            removals: removals.get(name)?.map((removal) => removal.slice(name.length + 1)) ?? [],
            additions: additions.get(name) ?? [],
          },
        );
        if (oid === EMPTY_TREE) byName.delete(name);
        else byName.set(name, { mode: DIRECTORY_MODE, name, oid });
      };
      await Promise.all(names.map(editOne));
    });
    return [...byName.values()];
  }

  private write(entries: TreeEntry[], path: string): string {
    const stored = entries.map((entry) => (isRepeated(entry) ? { ...entry, name: storedName(entry) } : entry));
    const repeated = firstDuplicate(stored.map(({ name }) => name));
    if (repeated !== undefined && entries.some(isRepeated)) {
      throw new Refusal(
        `the git tree has two entries named ${quote(displayPath(path + repeated))}. Run "idguard fix" first`,
      );
    }
    if (repeated !== undefined) throw overwriteRefusal(path + repeated);
    return entries.length === 0 && path !== '' ? EMPTY_TREE : this.objects.add('tree', formatTree(stored));
  }
}

const overwriteRefusal = (path: string): Refusal => new Refusal(`this would overwrite ${quote(displayPath(path))}`);

/** Removes entries by path, and adds notes where JGit looks for them. Throws a refusal rather than overwrite a file. */
export async function editNotesTree(objects: NewObjects, tree: string, edits: DirectoryEdits): Promise<string> {
  if (edits.removals.length + edits.additions.length === 0) return tree;
  return new TreeWriter(objects).edit(await readTree(objects, tree), { path: '', prefix: '' }, edits);
}
