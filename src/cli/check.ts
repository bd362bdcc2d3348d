import { oneOf, quote } from '../base/messages.js';
import { readBaseline } from '../check/baseline.js';
import { checkSite } from '../check/check-repository.js';
import type { Findings } from '../check/findings.js';
import { adviceOnStoppedEdits } from '../edit/record/stopped.js';
import { auditAccessRules } from '../provider/switch/restrictions.js';
import { problemsCsv } from '../report/csv.js';
import { toReport } from '../report/findings.js';
import { caveatLines, checkLines } from '../report/findings-text.js';
import { writeLines } from '../report/output.js';
import { RULE_NAMES } from '../rules/names.js';
import type { Site } from '../site/site.js';
import { type CommonOptions, inputPath, locate, print, siteDirIfNoRepository } from './options.js';
import { onSite } from './progress.js';

type CheckCommandOptions = CommonOptions & { rev?: string; since?: string; baseline?: string; rule?: string[] };

export async function runCheck(options: CheckCommandOptions, dir?: string): Promise<boolean> {
  const onlyRules = options.rule?.map((name) => oneOf(RULE_NAMES, name, `there is no rule ${quote(name)}`));
  const { rev, since, baseline } = options;
  const check = async (site: Site): Promise<Findings> =>
    checkSite(site, {
      rev,
      since,
      coversSite: siteDirIfNoRepository(options, dir) !== undefined,
      baseline: baseline === undefined ? undefined : await readBaseline(site, inputPath(options, baseline)),
      withContacts: options.format === 'csv',
      async auditMore(found) {
        found.notices.push(...(await adviceOnStoppedEdits(site)));
        await auditAccessRules(found);
      },
    });
  const findings = await onSite({ ...options, onlyRules }, check, locate(options, dir));
  const report = toReport(findings);
  if (options.format === 'csv') {
    process.stdout.write(problemsCsv(report, findings.contacts));
    writeLines(process.stderr, caveatLines(report));
  } else print(options, report, (style) => checkLines(report, style));
  return report.ok;
}
