import { CannotRun } from '../base/messages.js';
import type { Git } from '../git/command.js';
import type { Site } from './site.js';

export function requireGit({ repository: { git } }: Site, subject = 'edits need'): Git {
  if (!git)
    throw new CannotRun(
      `${subject} the git program, which is not on the PATH. Install git, or work in a clone on another host`,
    );
  return git;
}

/** Older releases of git do not say when they have locked the refs of a transaction. */
export function requireGitForWriting(site: Site): void {
  if (!requireGit(site).isAtLeast(2, 34))
    throw new CannotRun('edits need git 2.34 or later. Upgrade git, or make the edit in a clone on another host');
}
