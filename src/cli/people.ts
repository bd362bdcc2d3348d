import { CannotRun } from '../base/messages.js';
import type { EditOutcome } from '../edit/outcome.js';
import type { EditRequest } from '../edit/request.js';
import { extendEdit, type ProviderExtension } from '../provider/edit.js';
import { readPeopleFor, rehearseLogins } from '../provider/logins.js';
import type { PeopleFile } from '../provider/person.js';
import { additionsFor, isRehearsalOk, loginsJson, loginsLines } from '../provider/report.js';
import type { ReportAdditions } from '../report/edit-text.js';
import type { Site } from '../site/site.js';
import { allowedOn, type CommonOptions, inputPath, print } from './options.js';
import { onSite } from './progress.js';

export type PeopleOptions = CommonOptions & { people?: string; column?: string[] };

export async function readPeopleOption(options: PeopleOptions, site: Site): Promise<PeopleFile | undefined> {
  const { people, column: columns = [] } = options;
  if (people !== undefined) return readPeopleFor(site, inputPath(options, people), columns);
  if (columns.length > 0) throw new CannotRun('--column needs --people');
  return undefined;
}

/** Plugs the options --people and --gerrit-config into an edit. Call `additions` once the edit has run. */
export function pluginFor(options: PeopleOptions): {
  extend: EditRequest['extend'];
  additions(outcome: EditOutcome): ReportAdditions;
} {
  let file: PeopleFile | undefined;
  let extension: ProviderExtension | undefined;
  return {
    async extend(opened) {
      // An export may come from a pipe, which can only be read once.
      file ??= await readPeopleOption(options, opened.site);
      extension = await extendEdit(opened, file);
      return extension;
    },
    additions: ({ dryRun, refusal, refusedHarms }) =>
      additionsFor(file?.read, (dryRun && !refusal) || refusedHarms ? extension?.rehearsal : undefined),
  };
}

export async function runLogins(options: PeopleOptions, path: string): Promise<boolean> {
  const allowed = allowedOn(options);
  const read = (site: Site): Promise<PeopleFile> => readPeopleFor(site, inputPath(options, path), options.column);
  const result = await onSite(options, async (site) => rehearseLogins(site, await read(site), allowed));
  print(options, { toJSON: () => loginsJson(result) }, (style) => loginsLines(result, options.args, style));
  return isRehearsalOk(result);
}
