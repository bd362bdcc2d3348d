// The library API, which runs the same checks as `idguard check` and the hooks, and returns plain data.

import { judgePush } from './check/check-push.js';
import { checkSite } from './check/check-repository.js';
import type { RefUpdate } from './check/checked.js';
import { Findings } from './check/findings.js';
import type { Mode } from './gerrit/key.js';
import { findRepository } from './git/location.js';
import { auditAccessRules } from './provider/switch/restrictions.js';
import { toReport } from './report/findings.js';
import type { Report } from './report/types.js';
import { type Site, withSite } from './site/site.js';

export { CannotRun } from './base/messages.js';
export type { Checked, RefUpdate, Skipped } from './check/checked.js';
export type { Mode } from './gerrit/key.js';
export type { Finding, Report } from './report/types.js';
export type { RuleName, Severity } from './rules/names.js';

export interface Options {
  mode?: Mode;
  /** The All-Users repository, for the rules on service users. */
  allUsers?: string;
  /** The Gerrit site whose gerrit.config applies, if the repository is not inside that site. */
  gerritSite?: string;
  /** A gerrit.config to use instead of the site's own. */
  gerritConfig?: string;
}

export interface CheckOptions extends Options {
  rev?: string;
  since?: string;
}

async function reportOn(dir: string, options: Options, check: (site: Site) => Promise<Findings>): Promise<Report> {
  const { mode, allUsers, gerritSite, gerritConfig } = options;
  const asPlainData = async (site: Site): Promise<Report> => JSON.parse(JSON.stringify(toReport(await check(site))));
  return withSite(findRepository(dir), { mode, allUsers, gerritSite, gerritConfig }, asPlainData);
}

/** Runs the same check as `idguard check`. The promise is rejected if the check could not run. */
export function checkRepository(dir: string, options: CheckOptions = {}): Promise<Report> {
  return reportOn(dir, options, (site) =>
    checkSite(site, { rev: options.rev, since: options.since, auditMore: auditAccessRules }),
  );
}

/**
 * Checks one ref update, or all updates of a push, as the hook would. The promise is rejected if the check could not
 * run.
 */
export function checkRefUpdate(dir: string, update: RefUpdate | RefUpdate[], options: Options = {}): Promise<Report> {
  return reportOn(dir, options, async (site) => {
    const findings = new Findings(site);
    await judgePush(findings, [update].flat());
    return findings;
  });
}
