import { uniq } from 'es-toolkit';
import { LimitExceeded } from '../base/errors.js';
import { LIMITS } from '../base/limits.js';
import type { NewObjects } from './new-objects.js';
import { EMPTY_TREE, formatTree, isDirectory, readTrees, type TreeEntry } from './tree.js';

const isSame = (left: TreeEntry | undefined, right: TreeEntry | undefined): boolean =>
  left?.oid === right?.oid && left?.mode === right?.mode;
const treeOf = (entry: TreeEntry | undefined): string => (entry && isDirectory(entry) ? entry.oid : EMPTY_TREE);

/** Merges three trees path by path, as a git merge does. Where both sides changed a file, theirs is taken. */
export async function mergeTrees(
  objects: NewObjects,
  base: string,
  ours: string,
  theirs: string,
  depth = 0,
): Promise<string> {
  if (base === ours) return theirs;
  if (base === theirs || ours === theirs) return ours;
  if (depth > LIMITS.treeDepth) throw new LimitExceeded(`directories are nested more than ${LIMITS.treeDepth} deep`);

  const trees = await readTrees(objects, [base, ours, theirs]);
  const sides = trees.map((entries) => new Map(entries.map((entry) => [entry.name, entry])));
  const merged: TreeEntry[] = [];
  for (const name of uniq(sides.flatMap((side) => [...side.keys()]))) {
    const [baseEntry, our, their] = sides.map((side) => side.get(name));
    const kept = their ?? our;
    if (!kept) continue;
    if ([our, their].every((entry) => !entry || isDirectory(entry))) {
      const oid = await mergeTrees(objects, treeOf(baseEntry), treeOf(our), treeOf(their), depth + 1);
      if (oid !== EMPTY_TREE) merged.push({ ...kept, oid });
    } else {
      const taken = isSame(baseEntry, their) ? our : their;
      if (taken) merged.push(taken);
    }
  }
  return objects.add('tree', formatTree(merged));
}
