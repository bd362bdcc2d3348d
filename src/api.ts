import { checkWorkspace } from './check/check-repository.js';
import { Checker } from './check/checker.js';
import type { Mode } from './gerrit/mode.js';
import { findRepository } from './git/location.js';
import type { RefUpdate, Report } from './report/types.js';
import { withWorkspace } from './workspace.js';

export { CannotRun } from './errors.js';
export type { Mode } from './gerrit/mode.js';
export type { Checked, Finding, RefUpdate, Report, Skipped } from './report/types.js';
export type { RuleName, Severity } from './rules/table.js';

export interface Options {
  mode?: Mode;
  /** The All-Users repository, for the rules on service users. */
  allUsers?: string;
  /** The site whose gerrit.config applies, if the repository does not lie within it. */
  gerritSite?: string;
}

export interface CheckOptions extends Options {
  rev?: string;
  since?: string;
}

/** What `idguard check` does. It rejects if the check could not be run. */
export async function checkRepository(dir: string, options: CheckOptions = {}): Promise<Report> {
  return withWorkspace(findRepository(dir), options, (workspace) => checkWorkspace(workspace, options));
}

/** The hook's verdict on one ref update, or on all those of a push. It rejects if the check could not be run. */
export async function checkRefUpdate(
  dir: string,
  update: RefUpdate | RefUpdate[],
  options: Options = {},
): Promise<Report> {
  return withWorkspace(findRepository(dir), options, async (workspace) => {
    const checker = new Checker(workspace);
    await checker.judgePush([update].flat());
    return checker.findings.toReport();
  });
}
