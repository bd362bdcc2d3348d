import { CannotRun } from '../base/errors.js';
import type { Git } from '../git/command.js';
import type { Site } from './site.js';

export function requireGit({ repository: { git } }: Site): Git {
  if (!git) throw new CannotRun('edits need the git program. Make them in a clone on a host that has it');
  return git;
}
