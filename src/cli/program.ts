import { Command, CommanderError } from 'commander';
import { escapeUnprintable } from '../base/text.js';
import { runHook } from '../hook/run.js';
import { HOOK_KINDS } from '../site/settings/hook-kinds.js';
import { addCheck } from './check.js';
import { addEdits, addUndo } from './edits.js';
import { addInstallCommands } from './install.js';
import { addLookup } from './lookup.js';
import { addCommonOptions, type CommonOptions, examples, siteOptions } from './options.js';
import { addPeopleCommands } from './people.js';
import { addPlanCommands } from './plan.js';

const EXIT_STATUS = '\n\nExit status: 0 fine; 1 errors found, nothing found, or refused; 2 could not run.';

/** Returns the exit status. */
export async function runProgram(args: string[]): Promise<number> {
  const program = new Command('idguard')
    .description("Guards Gerrit's external IDs and service users against case-variant duplicates and wrong note ids.")
    .version(IDGUARD_VERSION)
    .exitOverride()
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: (text, write) => write(text.split('\n').map(escapeUnprintable).join('\n')) })
    .addHelpText(
      'after',
      examples(
        'install --gerrit-site /var/gerrit',
        'check /srv/git/All-Users.git',
        'lookup BuildBot',
        'plan --to case-insensitive > plan.txt',
      ) + EXIT_STATUS,
    );
  addCommonOptions(program);

  let status = 0;
  const finish = (isFine: boolean): void => {
    status = isFine ? 0 : 1;
  };
  for (const add of [addCheck, addLookup, addPeopleCommands, addPlanCommands, addEdits, addUndo, addInstallCommands])
    add(program, finish);
  // The installed hooks go round this parser. It serves one who calls a hook by hand, with options before it.
  program
    .command('hook')
    .description('what the installed hooks call')
    .argument('<kind>', HOOK_KINDS.join(', '))
    .argument('[arguments...]', 'those of the hook')
    .allowUnknownOption()
    .action(async (kind: string, hookArgs: string[]) => {
      const options = program.opts<CommonOptions>();
      status = await runHook([kind, ...hookArgs], options.C, siteOptions(options));
    });

  try {
    await program.parseAsync(args, { from: 'user' });
    return status;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    throw error;
  }
}
