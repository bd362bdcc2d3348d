import { type Commit, isAncestor, readCommit } from '../git/commit.js';
import type { Site } from './site.js';
import { fetchedTips, type Tip } from './tip.js';

/** The latest commit that the server is known to have, among the tip and its ancestors. */
export async function publishedBase({ repository }: Site, { ref, commit }: Tip): Promise<Commit | undefined> {
  let base: Commit | undefined;
  for (const fetched of await fetchedTips(repository, ref)) {
    const [mergeBase] =
      fetched.commit.oid === commit.oid ? [commit.oid] : await repository.mergeBases(fetched.commit.oid, commit.oid);
    if (mergeBase && (!base || (await isAncestor(repository, base.oid, mergeBase))))
      base = await readCommit(repository.objects, mergeBase);
  }
  return base;
}
