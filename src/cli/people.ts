import type { Command, Option } from 'commander';
import { CannotRun } from '../base/errors.js';
import { listAccounts } from '../people/list.js';
import { readPeopleFor, rehearseLogins } from '../people/logins.js';
import { FIELDS, type PeopleFile } from '../people/person.js';
import { noticeLines } from '../report/layout.js';
import { writeLines } from '../report/output.js';
import { isRehearsalOk, listCsv, listLines, loginsJson, loginsLines } from '../report/people-text.js';
import type { Site } from '../site/site.js';
import { type CommonOptions, examples, type Finish, inputPath, listOption, print } from './options.js';
import { onSite } from './progress.js';

export type PeopleOptions = CommonOptions & { people?: string; column?: string[] };

export const columnOption = (): Option =>
  listOption('--column <field=source>', `where the export has ${FIELDS.join(', ')}; may be repeated`);

export async function peopleIn(options: PeopleOptions, site: Site): Promise<PeopleFile | undefined> {
  const { people, column: columns = [] } = options;
  if (people !== undefined) return readPeopleFor(site, { path: inputPath(options, people), columns });
  if (columns.length > 0) throw new CannotRun('--column goes with --people');
  return undefined;
}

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
      else print(options, result, () => listLines(result));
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
      print(options, { toJSON: () => loginsJson(result) }, (colours) => loginsLines(result, colours));
      finish(isRehearsalOk(result));
    });
}
