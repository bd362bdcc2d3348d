import { subtract } from '../../base/collections.js';
import { CannotRun, MissingObject } from '../../base/errors.js';
import { shortId } from '../../base/text.js';
import { accountOf, isReadable, type ReadableNote } from '../../gerrit/note.js';
import { readCommit } from '../../git/commit.js';
import type { NoteIndex } from '../../site/index/note-index.js';
import type { Site } from '../../site/site.js';

/** The accounts whose keys or emails differ from those at the base of the plan. */
export async function accountsChangedSince(site: Site, index: NoteIndex, base: string): Promise<Set<number>> {
  const { tree } = await readCommit(site.repository.objects, base).catch((error: unknown) => {
    if (!(error instanceof MissingObject)) throw error;
    throw new CannotRun(
      `the plan was made from commit ${shortId(base)}, which ${site.dir} does not have. Fetch it, or make the plan here`,
    );
  });
  const changes = await index.reader.changes(tree, index.tree);
  const [before, after] = [changes.removed.filter(isReadable), changes.added.filter(isReadable)];
  const idOf = ({ content }: ReadableNote): string => `${content.account} ${content.key}\n${content.email}`;
  return new Set([...subtract(before, after, idOf), ...subtract(after, before, idOf)].map(accountOf));
}
