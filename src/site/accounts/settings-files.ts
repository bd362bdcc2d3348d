import { LIMITS } from '../../base/limits.js';
import type { SettingsFile, SettingsFiles } from '../../gerrit/account-settings.js';
import { notRegularFile, tooLarge } from '../../gerrit/unreadable.js';
import { NOTE_BLOBS, type ObjectStore, type ObjectVisitor } from '../../git/objects.js';
import type { TreeEntry } from '../../git/tree.js';

/** Reads the files with these names. Each of `trees` has the entries at the top of an account's commit. */
export async function readSettingsFiles(
  objects: ObjectStore,
  trees: TreeEntry[][],
  names: readonly SettingsFile[],
): Promise<SettingsFiles[]> {
  const all = trees.map((): SettingsFiles => ({}));
  const wanted = trees.flatMap((entries, place) =>
    names.flatMap((name) => {
      const oid = entries.find((entry) => entry.name === name)?.oid;
      return oid ? { oid, name, files: all[place] as SettingsFiles } : [];
    }),
  );
  const keep: ObjectVisitor = ({ type, size, content }, place) => {
    const { name, files } = wanted[place] as (typeof wanted)[number];
    if (type !== 'blob') files[name] = notRegularFile(`a git ${type}`);
    else files[name] = content ? Buffer.from(content) : tooLarge(size, LIMITS.noteBytes);
  };
  await objects.read(
    wanted.map(({ oid }) => oid),
    NOTE_BLOBS,
    keep,
  );
  return all;
}
