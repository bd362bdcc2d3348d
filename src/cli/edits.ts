import type { Command, Option } from 'commander';
import { compact } from 'es-toolkit';
import { currentRepository, isSameRepository } from '../advice/place.js';
import { Advice } from '../base/advice.js';
import { CannotRun } from '../base/errors.js';
import { belongsInAllProjects, type EditRequest } from '../edit/action.js';
import { actionOf } from '../edit/actions/action-of.js';
import { buildEdit, EDIT_COMMANDS, type EditOption } from '../edit/commands.js';
import type { EditOutcome } from '../edit/outcome.js';
import { runEdit } from '../edit/run-edit.js';
import { readEdit } from '../edit/undo/read-edit.js';
import { undo } from '../edit/undo/undo.js';
import type { Location } from '../git/location.js';
import { readPeopleFor } from '../people/logins.js';
import { FIELDS, type PeopleFile } from '../people/person.js';
import { type EditResult, toEditResult } from '../report/edit-result.js';
import { editLines } from '../report/edit-text.js';
import { routesAfter } from '../report/routes.js';
import type { Site } from '../site/site.js';
import {
  type CommonOptions,
  dryRunOption,
  examples,
  type Finish,
  inputPath,
  listOption,
  locate,
  print,
} from './options.js';
import { onSite } from './progress.js';

export type PeopleOptions = CommonOptions & { people?: string; column?: string[] };
export type EditOptions = PeopleOptions & { amend?: boolean };

/** Someone in a clone may give --gerrit-site only for its settings, and not mean to edit the server. */
function serverNotices(options: CommonOptions, location: Location): Advice[] {
  const current = options.C === undefined ? currentRepository() : undefined;
  if (!current?.workTree || isSameRepository(current, location)) return [];
  return [
    new Advice(
      `this is about the server's ${location.gitDir}, not the clone that you are in. For the clone, give it with -C`,
    ),
  ];
}

export const columnOption = (): Option =>
  listOption('--column <field=source>', `where the export has ${FIELDS.join(', ')}; may be repeated`);

export async function peopleIn(options: PeopleOptions, site: Site): Promise<PeopleFile | undefined> {
  const { people, column: columns = [] } = options;
  if (people !== undefined) return readPeopleFor(site, { path: inputPath(options, people), columns });
  if (columns.length > 0) throw new CannotRun('--column goes with --people');
  return undefined;
}

/** `prepare` gives the request, and the repository to make it in. */
async function carryOut(
  options: EditOptions,
  location: Location,
  prepare: (site: Site) => Promise<[Site, EditRequest]>,
): Promise<EditOutcome> {
  const edit = async (here: Site): Promise<EditOutcome> => {
    const [site, request] = await prepare(here);
    return runEdit(site, {
      ...request,
      people: await peopleIn(options, site),
      amend: options.amend,
      dryRun: options.dryRun,
    });
  };
  const outcome = await onSite(options, edit, location);
  return { ...outcome, notices: [...serverNotices(options, location), ...outcome.notices] };
}

export function carryOutRequest(options: EditOptions, request: EditRequest): Promise<EditOutcome> {
  const location = locate(options, undefined, belongsInAllProjects(request.actions) ? 'allProjects' : 'allUsers');
  return carryOut(options, location, async (site) => [site, request]);
}

/** Returns whether all is well. */
export function printEdit(
  options: EditOptions,
  outcome: EditOutcome,
  lastLine?: (result: EditResult) => string,
): boolean {
  const routes = routesAfter(outcome);
  const result = toEditResult(outcome, routes);
  print(
    options,
    () => result,
    (colours) => [...editLines(result, outcome, routes, colours), ...compact([lastLine?.(result)])],
  );
  return result.ok;
}

export const withEditOptions = (command: Command): Command =>
  command.addOption(dryRunOption()).option('--amend', "fold the edit into a clone's last commit");

export function addEdits(program: Command, finish: Finish): void {
  for (const definition of EDIT_COMMANDS) {
    const command = program.command(definition.name).description(definition.description);
    for (const operand of definition.operands) command.argument(operand);
    for (const { name, value, description } of definition.options) {
      if (value) command.addOption(listOption(`--${name} ${value}`, description));
      else command.option(`--${name}`, description);
    }
    withEditOptions(command)
      .addHelpText('after', examples(...definition.examples))
      .action(async () => {
        const valuesOf = ({ name, value }: EditOption): string[] => {
          const given = command.opts()[name];
          if (given === undefined) return [];
          return value ? given : ['true'];
        };
        const given = Object.fromEntries(definition.options.map((option) => [option.name, valuesOf(option)]));
        const options = command.optsWithGlobals<EditOptions>();
        const actions = [actionOf(buildEdit(definition, command.args, given))];
        finish(printEdit(options, await carryOutRequest(options, { actions })));
      });
  }
}

export function addUndo(program: Command, finish: Finish): void {
  const command = withEditOptions(program.command('undo'))
    .description('take back one edit or plan, and keep all that has come since')
    .argument('<commit>', 'the commit that the edit printed')
    .addHelpText('after', examples('undo 3fa9c21e0d1b --gerrit-site /var/gerrit'))
    .action(async (revision: string) => {
      const options = command.optsWithGlobals<EditOptions>();
      const outcome = await carryOut(options, locate(options), async (here) => {
        const { site, edit } = await readEdit(here, revision);
        return [site, { actions: [undo(site, edit)] }];
      });
      finish(printEdit(options, outcome));
    });
}
