import { compact } from 'es-toolkit';
import { groupBy } from '../base/collections.js';
import { CannotRun } from '../base/errors.js';
import { displayPath, quote } from '../base/text.js';
import type { NewObjects } from './new-objects.js';
import { DIRECTORY_MODE, EMPTY_TREE, FILE_MODE, formatTree, isDirectory, readTree, type TreeEntry } from './tree.js';

/** Builds a tree from these entries, with the files replaced or added. A file without bytes is deleted. */
export function treeWithFiles(
  objects: NewObjects,
  entries: TreeEntry[],
  files: Record<string, Buffer | undefined>,
): string {
  const written = Object.entries(files).map(([name, bytes]) => {
    const mode = entries.find((entry) => entry.name === name)?.mode ?? FILE_MODE;
    return bytes && { name, mode, oid: objects.add('blob', bytes) };
  });
  const others = entries.filter(({ name }) => !Object.hasOwn(files, name));
  return objects.add('tree', formatTree(compact([...others, ...written])));
}

type FileAt = Omit<TreeEntry, 'name'> & { path: string };

/** Builds a tree with existing blobs added at exactly these paths. The paths must be free. */
export async function treeWithPaths(objects: NewObjects, tree: string, files: FileAt[]): Promise<string> {
  if (files.length === 0) return tree;
  const entries = new Map((await readTree(objects, tree)).map((entry) => [entry.name, entry]));
  for (const [name, below] of groupBy(files, ({ path }) => path.split('/')[0] ?? '')) {
    const [{ path, mode, oid }] = below;
    const old = entries.get(name);
    if (old && (path === name || !isDirectory(old)))
      throw new CannotRun(`${quote(displayPath(name))} is in the way of ${quote(displayPath(path))}`);
    if (path === name) entries.set(name, { name, mode, oid });
    else {
      const inner = below.map((file) => ({ ...file, path: file.path.slice(name.length + 1) }));
      entries.set(name, {
        name,
        mode: DIRECTORY_MODE,
        oid: await treeWithPaths(objects, old?.oid ?? EMPTY_TREE, inner),
      });
    }
  }
  return objects.add('tree', formatTree([...entries.values()]));
}
