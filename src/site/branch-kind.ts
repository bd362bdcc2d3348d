import { detectRefusedEncoding } from '../config/encoding.js';
import { entryKind } from '../gerrit/notes-layout.js';
import { CONFIG_REF, EXTERNAL_IDS_REF, type GuardedRef } from '../gerrit/refs.js';
import { SERVICE_USER_DB } from '../gerrit/service-user-db.js';
import { type Commit, readCommit } from '../git/commit.js';
import { ignoreMissing, NOTE_BLOBS, type ObjectStore, readObject } from '../git/objects.js';
import { describeNonFileType, readTree } from '../git/tree.js';

const CONFIG_FILES = [SERVICE_USER_DB, 'project.config'];
const OBJECTS_SAMPLED = 40;
const ANCESTORS_SAMPLED = 10;

/**
 * Opens some notes, because by file names alone, other notes branches and source trees with a directory such as `db`
 * look like external IDs.
 */
async function holdsExternalIds(store: ObjectStore, tree: string): Promise<boolean> {
  let budget = OBJECTS_SAMPLED;
  const search = async (oid: string, prefixLength: number): Promise<boolean> => {
    for (const entry of await readTree(store, oid)) {
      const kind = entryKind(entry, prefixLength);
      // A new site may have only one note, and its file name may be wrong.
      if ((kind === 'other' && !/^[0-9a-f]{30}/i.test(entry.name)) || budget-- <= 0) continue;
      if (kind === 'fan-out' && (await search(entry.oid, prefixLength + 2))) return true;
      if (describeNonFileType(entry)) continue;
      const { content } = await readObject(store, entry.oid, NOTE_BLOBS);
      if (content && /\[externalid/i.test((detectRefusedEncoding(content)?.utf8 ?? content).toString())) return true;
    }
    return false;
  };
  return search(tree, 0);
}

/**
 * Returns which of the two checked refs a commit is meant for, based on its files or those of its nearest ancestors.
 */
export async function guessGuardedRef(store: ObjectStore, tip: Commit): Promise<GuardedRef | undefined> {
  let commit: Commit | undefined = tip;
  for (let sampled = 0; commit && sampled < ANCESTORS_SAMPLED; sampled++) {
    if (await holdsExternalIds(store, commit.tree)) return EXTERNAL_IDS_REF;
    if ((await readTree(store, commit.tree)).some(({ name }) => CONFIG_FILES.includes(name))) return CONFIG_REF;
    const [parent]: string[] = commit.parents;
    // In a shallow clone, the history ends at a parent that is missing.
    commit = parent ? await readCommit(store, parent).catch(ignoreMissing) : undefined;
  }
  return undefined;
}
