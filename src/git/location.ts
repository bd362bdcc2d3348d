import { existsSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { pathAndAncestors, readIfPresent, statIfPresent } from '../base/files.js';
import { CannotRun } from '../base/messages.js';

// This file does not use `git rev-parse`, because a host may have no git, and because git refuses a repository that
// another user owns.

export interface Location {
  gitDir: string;
  /** Holds the objects, the refs and the config. It differs from `gitDir` in a linked worktree. */
  commonDir: string;
  workTree: string | undefined;
}

const firstLine = (path: string): string | undefined => readIfPresent(path)?.toString().split(/\r?\n/)[0];

function asGitDir(gitDir: string, workTree: string | undefined): Location | undefined {
  const commonDir = resolve(gitDir, firstLine(join(gitDir, 'commondir')) ?? '.');
  const isRepository = statIfPresent(join(gitDir, 'HEAD'))?.isFile() && existsSync(join(commonDir, 'objects'));
  return isRepository ? { gitDir, commonDir, workTree } : undefined;
}

/** Returns the repository if `path` is its git directory or the top of its work tree. */
export function repositoryAt(path: string): Location | undefined {
  const dir = resolve(path);
  const dotGit = join(dir, '.git');
  const linked = firstLine(dotGit)?.replace(/^gitdir: /, '');
  const clone = asGitDir(linked ? resolve(dir, linked) : dotGit, dir);
  if (clone) return clone;
  const linkedDotGit = basename(dir) === '.git' ? dir : firstLine(join(dir, 'gitdir'));
  return asGitDir(dir, linkedDotGit && dirname(resolve(dir, linkedDotGit)));
}

/** Finds the repository that contains `path`. Without a path, uses GIT_DIR or the current directory, as git does. */
export function repositoryContaining(path: string | undefined): Location | undefined {
  const start = resolve(path ?? process.env.GIT_DIR ?? '.');
  if (!statIfPresent(start)?.isDirectory()) throw new CannotRun(`${start} is not a directory`);
  if (path === undefined && process.env.GIT_DIR !== undefined) {
    const location = repositoryAt(start);
    if (!location) throw new CannotRun(`${start} is not in a git repository, but GIT_DIR names it`);
    return location;
  }
  for (const dir of pathAndAncestors(start)) {
    const location = repositoryAt(dir);
    if (location) return location;
  }
  return undefined;
}

export function findRepository(path: string | undefined): Location {
  const location = repositoryContaining(path);
  if (location) return location;
  throw new CannotRun(
    `${resolve(path ?? '.')} is not in a git repository. Name a Gerrit site with --gerrit-site, or a repository with -C`,
  );
}

export const topDirectory = (location: Location): string => location.workTree ?? location.gitDir;
