import type { Command, Option } from 'commander';
import { CannotRun } from '../base/messages.js';
import type { EditOutcome } from '../edit/outcome.js';
import type { EditRequest } from '../edit/request.js';
import { extendEdit } from '../provider/edit.js';
import { readPeopleFor, rehearseLogins } from '../provider/logins.js';
import { FIELDS, type PeopleFile } from '../provider/person.js';
import type { Rehearsal } from '../provider/rehearsal/rehearsal.js';
import { additionsFor, isRehearsalOk, loginsJson, loginsLines } from '../provider/report.js';
import type { ReportAdditions } from '../report/edit-text.js';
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

/** Plugs the options --people and --gerrit-config into an edit. Call `additions` once the edit has run. */
export function pluginFor(options: PeopleOptions): {
  extend: EditRequest['extend'];
  additions(outcome: EditOutcome): ReportAdditions;
} {
  let file: PeopleFile | undefined;
  let rehearsal: Rehearsal | undefined;
  return {
    async extend(opened) {
      // An export may come from a pipe, which can only be read once.
      file ??= await readPeopleOption(options, opened.site);
      return extendEdit(opened, file, (result) => {
        rehearsal = result;
      });
    },
    additions: ({ dryRun, refusal, refusedHarms }) =>
      additionsFor(file?.read, (dryRun && !refusal) || refusedHarms ? rehearsal : undefined),
  };
}

export function addLogins(program: Command, finish: Finish): void {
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
