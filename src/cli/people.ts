import type { Command, Option } from 'commander';
import { CannotRun } from '../base/errors.js';
import { listAccounts } from '../people/list.js';
import { readPeopleFor, rehearseLogins } from '../people/logins.js';
import { FIELDS, type PeopleFile } from '../people/person.js';
import { noticeLines } from '../report/layout.js';
import { writeLines } from '../report/output.js';
import { isRehearsalOk, listCsv, listLines, loginsJson, loginsLines } from '../report/people-text.js';
import type { Site } from '../site/site.js';
import { allowedOn, allowOption, type CommonOptions, type Finish, inputPath, listOption, print } from './options.js';
import { onSite } from './progress.js';

export type PeopleOptions = CommonOptions & { people?: string; column?: string[] };

export const columnOption = (): Option =>
  listOption(
    '--column <field=source>',
    `the column or attribute of the export that has a field (${FIELDS.join(', ')}); may be repeated`,
  );

export async function readPeopleOption(options: PeopleOptions, site: Site): Promise<PeopleFile | undefined> {
  const { people, column: columns = [] } = options;
  if (people !== undefined) return readPeopleFor(site, { path: inputPath(options, people), columns });
  if (columns.length > 0) throw new CannotRun('--column needs --people');
  return undefined;
}

export function addPeopleCommands(program: Command, finish: Finish): void {
  const list = program
    .command('list')
    .option('--without <scheme>', 'list only accounts without an external ID of this scheme, such as gerrit')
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
    .argument('<people>', 'an export of your users, in JSON, LDIF or CSV')
    .addOption(columnOption())
    .addOption(allowOption())
    .action(async (path: string) => {
      const options = logins.optsWithGlobals<PeopleOptions>();
      const request = { path: inputPath(options, path), columns: options.column ?? [] };
      const allowed = allowedOn(options);
      const result = await onSite(options, (site) => rehearseLogins(site, request, allowed));
      print(options, { toJSON: () => loginsJson(result) }, (colours, shortener) =>
        loginsLines(result, options.args, colours, shortener),
      );
      finish(isRehearsalOk(result));
    });
}
