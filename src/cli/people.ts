import type { Command } from 'commander';
import { listAccounts } from '../people/list.js';
import { rehearseLogins } from '../people/logins.js';
import { noticeLines } from '../report/layout.js';
import { writeLines } from '../report/output.js';
import { isRehearsalOk, listCsv, listLines, loginsJson, loginsLines } from '../report/people-text.js';
import { columnOption, type PeopleOptions } from './edits.js';
import { type CommonOptions, examples, type Finish, inputPath, print } from './options.js';
import { onSite } from './progress.js';

export function addPeopleCommands(program: Command, finish: Finish): void {
  const list = program
    .command('list')
    .description('print a row for each account')
    .option('--without <scheme>', 'only the accounts that have no key of this scheme')
    .addHelpText('after', examples('list --without gerrit', 'list --format csv > accounts.csv'))
    .action(async () => {
      const options = list.optsWithGlobals<CommonOptions & { without?: string }>();
      const without = options.without?.replace(/:$/, '');
      const result = await onSite(options, (site) => listAccounts(site, without));
      if (options.format === 'csv') process.stdout.write(await listCsv(result));
      else
        print(
          options,
          () => result,
          () => listLines(result),
        );
      if (options.format !== 'json') writeLines(process.stderr, noticeLines(result.notices));
    });

  const logins = program
    .command('logins')
    .description("say where each person's next login lands")
    .argument('<people>', 'an export of the directory, in LDIF or CSV')
    .addOption(columnOption())
    .addHelpText(
      'after',
      examples('logins people.ldif', 'logins people.ldif --column login=employeeNumber --gerrit-config future.config'),
    )
    .action(async (path: string) => {
      const options = logins.optsWithGlobals<PeopleOptions>();
      const request = { path: inputPath(options, path), columns: options.column ?? [] };
      const result = await onSite(options, (site) => rehearseLogins(site, request));
      print(
        options,
        () => loginsJson(result),
        (colours) => loginsLines(result, colours),
      );
      finish(isRehearsalOk(result));
    });
}
