// This folder defines the command line. Each command reads its arguments, calls the code that does the work, and prints
// the result.

import tabCompletion from '@bomb.sh/tab/commander';
import { Command, CommanderError } from 'commander';
import { noop } from 'es-toolkit';
import { escapeUnprintable } from '../base/messages.js';
import { runHook } from '../hook/run.js';
import { HOOK_KINDS } from '../site/settings/hook-kinds.js';
import { addCheck } from './check.js';
import { addEditCommands } from './edits.js';
import { addHelp } from './help.js';
import { addInstallCommands } from './install.js';
import { addLog } from './log.js';
import { addList, addLookup } from './lookup.js';
import { addCommonOptions, type CommonOptions, siteOptions } from './options.js';
import { addLogins } from './people.js';
import { addPlanCommands } from './plan.js';

/** The library turns off the completion of file names, which plans, exports and --gerrit-site need. */
function addCompletion(program: Command): void {
  Object.defineProperty(tabCompletion(program), 'directive', { get: () => 0, set: noop });
  program.hook('postAction', (_, command) => {
    if (command.name() === 'complete' && command.args[0] === 'bash') console.log('compopt -o default idguard');
  });
}

/** Returns the exit status. */
export async function runProgram(args: string[]): Promise<number> {
  const program = new Command('idguard')
    .version(IDGUARD_VERSION)
    .exitOverride()
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .configureOutput({ outputError: (text, write) => write(text.split('\n').map(escapeUnprintable).join('\n')) });
  addCommonOptions(program.setOptionValue('args', args));

  let status = 0;
  const finish = (isSuccess: boolean): void => {
    status = isSuccess ? 0 : 1;
  };
  addInstallCommands(program, finish);
  addCheck(program, finish);
  addLookup(program, finish);
  addLog(program, finish);
  addList(program);
  addLogins(program, finish);
  addPlanCommands(program, finish);
  addEditCommands(program, finish);
  // The installed hooks bypass this parser. This command is for running a hook by hand, with options before "hook".
  program
    .command('hook')
    .argument('<kind>', HOOK_KINDS.join(', '))
    .argument('[arguments...]', 'the arguments that git or Gerrit gives the hook')
    .allowUnknownOption()
    .action(async (kind: string, hookArgs: string[]) => {
      const options = program.opts<CommonOptions>();
      status = await runHook([kind, ...hookArgs], options.C, siteOptions(options));
    });
  addCompletion(program);
  addHelp(program);

  try {
    await program.parseAsync(args, { from: 'user' });
    return status;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    throw error;
  }
}
