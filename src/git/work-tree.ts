import type { Git } from './command.js';

export async function uncommittedPaths(git: Git): Promise<{ changed: string[]; untracked: string[] }> {
  const args = ['status', '--porcelain', '-z', '--no-renames', '--untracked-files=all'];
  const lines = (await git.run(args, { inWorkTree: true })).split('\0').filter(Boolean);
  const pathsOf = (isUntracked: boolean): string[] =>
    lines.filter((line) => line.startsWith('??') === isUntracked).map((line) => line.slice(3));
  return { changed: pathsOf(false), untracked: pathsOf(true) };
}

/**
 * Updates the index and the files from one commit to another. Git refuses beforehand if a local change would be lost.
 */
export async function moveWorkTree(git: Git, from: string, to: string, ...flags: string[]): Promise<void> {
  const options = { inWorkTree: true, isUnstoppable: true };
  await git.attempt(['update-index', '-q', '--refresh'], options);
  await git.run(['read-tree', '-m', '-u', ...flags, from, to], options);
}

export async function checkedOutBranches(git: Git): Promise<string[]> {
  const listing = await git.run(['worktree', 'list', '--porcelain']);
  return listing.split('\n').flatMap((line) => /^branch (.+)/.exec(line)?.[1] ?? []);
}
