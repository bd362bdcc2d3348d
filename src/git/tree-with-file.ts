import { partition } from 'es-toolkit';
import type { NewObjects } from './new-objects.js';
import { FILE_MODE, formatTree, type TreeEntry } from './tree.js';

/** A tree like these entries, with one file replaced or added. */
export function treeWithFile(objects: NewObjects, entries: TreeEntry[], name: string, bytes: Buffer): string {
  const [[old], others] = partition(entries, (entry) => entry.name === name);
  return objects.add(
    'tree',
    formatTree([...others, { name, mode: old?.mode ?? FILE_MODE, oid: objects.add('blob', bytes) }]),
  );
}
