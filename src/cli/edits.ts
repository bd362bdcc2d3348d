import type { Command } from 'commander';
import { Advice } from '../base/advice.js';
import { belongsInAllProjects, type EditRequest } from '../edit/action.js';
import { buildAction, EDIT_COMMANDS, type EditOption } from '../edit/commands.js';
import { runEdit } from '../edit/run-edit.js';
import type { Location } from '../git/location.js';
import { toEditResult } from '../report/edit-result.js';
import { editLines } from '../report/edit-text.js';
import { undoCommands } from '../report/pushes.js';
import { currentRepository, isSameRepository } from '../site/commands.js';
import { withSite } from '../site/with-site.js';
import { type CommonOptions, dryRunOption, examples, type Finish, listOption, locate, print } from './options.js';
import { withProgress } from './progress.js';

export type EditOptions = CommonOptions & { amend?: boolean };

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

export async function edit(
  options: EditOptions,
  request: Pick<EditRequest, 'actions' | 'planBase'>,
  finish: Finish,
): Promise<void> {
  const location = locate(options, undefined, belongsInAllProjects(request.actions) ? 'allProjects' : 'allUsers');

  const outcome = await withProgress(options, (settings) =>
    withSite(location, settings, (site) => runEdit(site, { ...request, amend: options.amend, dryRun: options.dryRun })),
  );
  const result = toEditResult({ ...outcome, notices: [...serverNotices(options, location), ...outcome.notices] });
  print(options, result, (colours) => editLines(result, undoCommands(outcome), colours));
  finish(result.ok);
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
      .action(() => {
        const valuesOf = ({ name, value }: EditOption): string[] => {
          const given = command.opts()[name];
          if (given === undefined) return [];
          return value ? given : ['true'];
        };
        const given = Object.fromEntries(definition.options.map((option) => [option.name, valuesOf(option)]));
        return edit(command.optsWithGlobals(), { actions: [buildAction(definition, command.args, given)] }, finish);
      });
  }
}
