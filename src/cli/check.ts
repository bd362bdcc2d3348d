import type { Command } from 'commander';
import { oneOf } from '../base/errors.js';
import { quote } from '../base/text.js';
import { checkSite, type Scope } from '../check/check-repository.js';
import { toReport } from '../report/findings.js';
import { checkLines } from '../report/findings-text.js';
import { RULE_NAMES } from '../rules/table.js';
import { withSite } from '../site/with-site.js';
import { type CommonOptions, type Finish, listOption, locate, print, wholeSite } from './options.js';
import { withProgress } from './progress.js';

export function addCheck(program: Command, finish: Finish): void {
  const command = program
    .command('check')
    .argument('[dir]', 'a bare repository or a clone (default: the current directory)')
    .option('--rev <rev>', 'check this commit instead of the tip of the branch')
    .option('--since <rev>', 'report only what is new since this commit, as the hook would')
    .addOption(listOption('--rule <name>', 'check only this rule; may be repeated'))
    .action(async (dir: string | undefined) => {
      const options = command.optsWithGlobals<CommonOptions & Scope & { rule?: string[] }>();
      const onlyRules = options.rule?.map((name) => oneOf(RULE_NAMES, name, `there is no rule ${quote(name)}`));
      const coversSite = wholeSite(options, dir) !== undefined;
      const findings = await withProgress(options, (settings) =>
        withSite(locate(options, dir), { ...settings, onlyRules }, (site) =>
          checkSite(site, { ...options, coversSite }),
        ),
      );
      const report = toReport(findings);
      print(options, report, (colours, shortener) => checkLines(report, colours, shortener));
      finish(report.ok);
    });
}
