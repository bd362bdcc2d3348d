import type { Command } from 'commander';
import { oneOf } from '../base/errors.js';
import { quote } from '../base/text.js';
import { checkSite, type Scope } from '../check/check-repository.js';
import { toReport } from '../report/findings.js';
import { checkLines } from '../report/findings-text.js';
import { RULE_NAMES } from '../rules/table.js';
import { withSite } from '../site/with-site.js';
import { type CommonOptions, examples, type Finish, listOption, locate, print } from './options.js';
import { withProgress } from './progress.js';

export function addCheck(program: Command, finish: Finish): void {
  const command = program
    .command('check')
    .description('audit a repository, or only the commits after a revision')
    .argument('[dir]', 'a bare repository or a clone')
    .option('--rev <rev>', 'the commit to check, instead of the one that idguard finds')
    .option('--since <rev>', "give the hook's verdict on a push from this commit")
    .addOption(listOption('--rule <name>', 'only this rule; may be repeated'))
    .addHelpText(
      'after',
      examples(
        'check --gerrit-site /var/gerrit',
        'check --since FETCH_HEAD',
        'check --rule duplicate-username --format json',
      ),
    )
    .action(async (dir: string | undefined) => {
      const options = command.optsWithGlobals<CommonOptions & Scope & { rule?: string[] }>();
      const onlyRules = options.rule?.map((name) => oneOf(RULE_NAMES, name, `${quote(name)} is no rule`));
      const coversSite = options.gerritSite !== undefined && dir === undefined && options.C === undefined;
      const findings = await withProgress(options, (settings) =>
        withSite(locate(options, dir), { ...settings, onlyRules }, (site) =>
          checkSite(site, { ...options, coversSite }),
        ),
      );
      const report = toReport(findings);
      print(options, report, (colours) => checkLines(report, colours));
      finish(report.ok);
    });
}
