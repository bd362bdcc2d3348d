import type { Command } from 'commander';
import { camelCase } from 'es-toolkit';
import type { EditOption } from '../edit/commands/command.js';
import { buildEdit, EDIT_COMMANDS } from '../edit/commands/table.js';
import { belongsInAllProjects, type EditRequest } from '../edit/request.js';
import { readEdit } from '../edit/undo/read-edit.js';
import { undoOf } from '../edit/undo/undo.js';
import { allowOption, dryRunOption, type Finish, listOption, locate } from './options.js';
import { type EditJob, type EditOptions, runEditAndPrint } from './run-and-print.js';

/** Returns the job for a request that is already complete. An undo, in contrast, has to read the repository first. */
export function jobFor(options: EditOptions, request: EditRequest, identity: string): EditJob {
  const location = locate(options, undefined, belongsInAllProjects(request) ? 'allProjects' : 'allUsers');
  return { location, identity, prepare: async (site) => [site, request] };
}

export const withEditOptions = (command: Command): Command =>
  command
    .addOption(dryRunOption())
    .addOption(allowOption())
    .option('--amend', 'in a clone, add the edit to your last commit instead of making a new one');

export function addEdits(program: Command, finish: Finish): void {
  for (const definition of EDIT_COMMANDS) {
    const command = program.command(definition.name);
    for (const operand of definition.operands) command.argument(operand);
    for (const { name, value, description } of definition.options) {
      if (value) command.addOption(listOption(`--${name} ${value}`, description));
      else command.option(`--${name}`, description);
    }
    withEditOptions(command).action(async () => {
      const valuesOf = ({ name, value }: EditOption): string[] => {
        const given = command.opts()[camelCase(name)];
        if (given === undefined) return [];
        return value ? given : ['true'];
      };
      const given = Object.fromEntries(definition.options.map((option) => [option.name, valuesOf(option)]));
      const options = command.optsWithGlobals<EditOptions>();
      const edit = buildEdit(definition, command.args, given);
      finish(await runEditAndPrint(options, jobFor(options, { steps: [edit] }, JSON.stringify(edit))));
    });
  }
}

export function addUndo(program: Command, finish: Finish): void {
  const command = withEditOptions(program.command('undo'))
    .argument('<commit>', 'the commit from the undo command that the edit printed')
    .action(async (revision: string) => {
      const options = command.optsWithGlobals<EditOptions>();
      const prepare: EditJob['prepare'] = async (here, stopped) => {
        const { site, edit } = await readEdit(here, revision, stopped);
        return [site, { steps: [], undo: undoOf(site, edit) }];
      };
      finish(await runEditAndPrint(options, { location: locate(options), identity: `undo ${revision}`, prepare }));
    });
}
