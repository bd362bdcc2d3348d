import { uniq } from 'es-toolkit';
import { LimitExceeded } from '../base/errors.js';
import { LIMITS } from '../base/limits.js';
import { formatNumber } from '../base/text.js';
import { type Commit, readCommits } from './commit.js';
import type { Repository } from './repository.js';

/** The commits of `old..new`, each after its parents. */
export async function commitsBetween(repository: Repository, oldTip: Commit, newTip: Commit): Promise<Commit[]> {
  if (newTip.oid === oldTip.oid) return [];
  if (newTip.parents.join() === oldTip.oid) return [newTip];
  const oids = await repository.listRange(oldTip.oid, newTip.oid, LIMITS.commitsInPush + 1);
  if (oids.length <= LIMITS.commitsInPush) return readCommits(repository.objects, oids);
  throw new LimitExceeded(
    `the push has more than ${formatNumber(LIMITS.commitsInPush)} commits, which is the limit. ` +
      'Push it in parts, or set idguard.commits to tip on the server',
  );
}

export async function isAncestor(repository: Repository, ancestor: string, descendant: string): Promise<boolean> {
  return ancestor === descendant || (await repository.mergeBases(ancestor, descendant)).includes(ancestor);
}

/** True if the commit exists, and is on the ref. */
export async function isCommitOnRef(repository: Repository, ref: string, commit: string): Promise<boolean> {
  const [tip, found] = await Promise.all([repository.resolve(ref), repository.resolve(commit)]);
  return tip !== undefined && found !== undefined && isAncestor(repository, found, tip);
}

/** The parents of these commits that are not in the list themselves. */
export function boundaryOf(commits: Commit[]): string[] {
  const inside = new Set(commits.map(({ oid }) => oid));
  return uniq(commits.flatMap(({ parents }) => parents)).filter((oid) => !inside.has(oid));
}
