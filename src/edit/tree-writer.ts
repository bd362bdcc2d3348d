import { append, groupBy } from '../collections.js';
import { directoryKind, entryKind, ID_LENGTH, MOST_NOTES_IN_DIRECTORY } from '../gerrit/notes-layout.js';
import type { Draft } from '../git/draft.js';
import { DIRECTORY_MODE, displayPath, EMPTY_TREE, formatTree, readTree, type TreeEntry } from '../git/tree.js';
import { quote } from '../text.js';
import { Refusal } from './result.js';

export interface NewNote {
  id: string;
  oid: string;
  mode: number;
}

export interface EditedTree {
  tree: string;
  /** Where each new note went, by id. */
  paths: Map<string, string>;
}

/** What is to happen in and below one directory. Removals are paths from that directory. */
interface Edits {
  removals: string[];
  additions: NewNote[];
}

/** JGit's writer spells notes in lower case, and its search depends on that. */
function withLowerCaseNotes(entries: TreeEntry[], spent: number): TreeEntry[] {
  const lowered = entries.map((entry) => {
    const name = entry.name.toLowerCase();
    return name !== entry.name && entryKind(entry, spent) === 'note' ? { ...entry, name } : entry;
  });
  return new Set(lowered.map(({ name }) => name)).size === entries.length ? lowered : entries;
}

class TreeWriter {
  readonly paths = new Map<string, string>();

  constructor(private readonly draft: Draft) {}

  /** `path` is the directory's own, and `prefix` the digits that it spells. */
  async edit(oid: string | undefined, path: string, prefix: string, { removals, additions }: Edits): Promise<string> {
    const spent = prefix.length;
    const below = new Map<string, string[]>();
    for (const removal of removals.filter((each) => each.includes('/'))) {
      append(below, removal.slice(0, removal.indexOf('/')), removal.slice(removal.indexOf('/') + 1));
    }
    const removedHere = new Set(removals);
    let entries = (await readTree(this.draft, oid)).filter(({ name }) => !removedHere.has(name));

    // In a mixed directory, what the removals leave decides where JGit will look.
    if (below.size > 0 && entries.some((entry) => entryKind(entry, spent) === 'note')) {
      entries = await this.editSubdirectories(entries, path, prefix, below, []);
      below.clear();
    }
    if (directoryKind(entries.map((entry) => entryKind(entry, spent))) === 'fan-out') {
      return this.write(await this.editSubdirectories(entries, path, prefix, below, additions), path);
    }

    entries = withLowerCaseNotes(await this.editSubdirectories(entries, path, prefix, below, []), spent);
    const notes = entries.filter((entry) => entryKind(entry, spent) === 'note');
    if (additions.length > 0 && notes.length + additions.length > MOST_NOTES_IN_DIRECTORY && spent + 2 < ID_LENGTH) {
      const moved = notes.map(({ name, ...entry }) => ({ ...entry, id: prefix + name.toLowerCase() }));
      const others = entries.filter((entry) => entryKind(entry, spent) !== 'note');
      return this.write(await this.editSubdirectories(others, path, prefix, new Map(), [...moved, ...additions]), path);
    }
    for (const { id, ...entry } of additions) {
      entries.push({ ...entry, name: id.slice(spent) });
      this.paths.set(id, path + id.slice(spent));
    }
    return this.write(entries, path);
  }

  private async editSubdirectories(
    entries: TreeEntry[],
    path: string,
    prefix: string,
    removals: Map<string, string[]>,
    additions: NewNote[],
  ): Promise<TreeEntry[]> {
    if (removals.size + additions.length === 0) return entries;
    const fanOut = entries.filter((entry) => entryKind(entry, prefix.length) === 'fan-out');
    const spellings = new Map(fanOut.map(({ name }) => [name.toLowerCase(), name]));
    const additionsByName = groupBy(additions, ({ id }) => {
      const digits = id.slice(prefix.length, prefix.length + 2);
      return spellings.get(digits) ?? digits;
    });
    const byName = new Map(entries.map((entry) => [entry.name, entry]));
    const editOne = async (name: string): Promise<void> => {
      const existing = byName.get(name);
      if (existing && additionsByName.has(name) && !spellings.has(name.toLowerCase())) throw taken(path + name);
      const edits = { removals: removals.get(name) ?? [], additions: additionsByName.get(name) ?? [] };
      const oid = await this.edit(existing?.oid, `${path}${name}/`, prefix + name.toLowerCase(), edits);
      if (oid === EMPTY_TREE) byName.delete(name);
      else byName.set(name, { mode: DIRECTORY_MODE, name, oid });
    };
    const names = [...new Set([...removals.keys(), ...additionsByName.keys()])];
    // One top-level directory at a time bounds the memory; below it, reads overlap.
    if (path === '') for (const name of names) await editOne(name);
    else await Promise.all(names.map(editOne));
    return [...byName.values()];
  }

  private write(entries: TreeEntry[], path: string): string {
    const names = new Set<string>();
    for (const { name } of entries) {
      if (names.has(name)) throw taken(path + name);
      names.add(name);
    }
    return entries.length === 0 && path !== '' ? EMPTY_TREE : this.draft.add('tree', formatTree(entries));
  }
}

const taken = (path: string): Refusal => new Refusal(`this would overwrite ${quote(displayPath(path))}`);

/** Removes entries by path, and files notes where JGit looks for them. It refuses to overwrite anything. */
export async function editNotesTree(draft: Draft, tree: string, edits: Edits): Promise<EditedTree> {
  const writer = new TreeWriter(draft);
  const isEmpty = edits.removals.length + edits.additions.length === 0;
  return { tree: isEmpty ? tree : await writer.edit(tree, '', '', edits), paths: writer.paths };
}
