// This folder defines the command line. Each command reads its arguments, calls the code that does the work, and prints
// the result.

import tabCompletion from '@bomb.sh/tab/commander';
import { Command, CommanderError } from 'commander';
import { noop } from 'es-toolkit';
import { escapeUnprintable } from '../base/messages.js';
import { type Help, EXAMPLE_SITE as SITE } from '../edit/commands/command.js';
import { runHook } from '../hook/run.js';
import { HOOK_KINDS } from '../site/settings/hook-kinds.js';
import { COMMANDS } from './commands.js';
import { addCommonOptions, type CommonOptions, siteOptions } from './options.js';

/** The commands that this file adds beside those of commands.ts. */
const OTHER_HELP: Record<string, Help> = {
  complete: {
    summary: 'print a script for tab completion',
    examples: ['complete bash >~/.local/share/bash-completion/completions/idguard', 'complete zsh >~/.idguard.zsh'],
    description: 'Prints a script that makes your shell complete the commands and options of idguard.',
  },
  hook: {
    summary: 'run a check as a hook (the installed hooks do this)',
    examples: ['hook update refs/meta/external-ids OLD-COMMIT NEW-COMMIT'],
    description: 'Checks a push, with the arguments and the input that git or Gerrit gives a hook of this kind.',
  },
};

const PROGRAM_HELP: Omit<Help, 'summary'> = {
  examples: [`check ${SITE}`, `lookup BuildBot ${SITE}`, `install ${SITE}`],
  description:
    "Finds, fixes and prevents problems in Gerrit's external IDs and service users, such as usernames that differ only in case.",
};

const HELP_FOOTER = `
Run "idguard COMMAND --help" for examples of a command. Every command that
changes something accepts --dry-run. An edit that would harm somebody whom it
does not name is refused.

Exit status:
  0  success, possibly with warnings
  1  errors were found, no account was found, or an edit was refused
  2  the command could not run`;

function describe(command: Command, { examples, description, loses }: Omit<Help, 'summary'>): void {
  const exampleLines = examples.map((example) => `  idguard ${example}\n`).join('');
  command
    .helpOption('-h, --help', 'show this help')
    .description(loses ? `${description}\n\nWhat is lost: ${loses}` : description)
    .addHelpText('before', `${examples.length > 1 ? 'Examples' : 'Example'}:\n${exampleLines}`);
}

/** Call this once the program has all its commands. */
function addHelp(program: Command): void {
  describe(program, PROGRAM_HELP);
  program
    .commandsGroup('Other:')
    .helpCommand('help [command]', 'show the help of a command')
    .addHelpText('after', HELP_FOOTER);
  const names = program.options.map(({ long, short }) => long ?? short).filter((name) => name !== '--version');
  for (const command of program.commands) {
    command.addHelpText('after', `\nSee "idguard --help" for the options of all commands:\n  ${names.join(' ')}`);
    const definition = COMMANDS.find(({ name }) => name === command.name());
    const help = definition ?? OTHER_HELP[command.name()];
    if (help) describe(command.helpGroup(definition?.task ?? 'Other:').summary(help.summary), help);
  }
}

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
  for (const { name, operands = {}, options = [], run } of COMMANDS) {
    const command = program.command(name).action(async () => {
      status = (await run(command.optsWithGlobals(), ...command.args)) ? 0 : 1;
    });
    for (const [operand, description] of Object.entries(operands)) command.argument(operand, description);
    for (const option of options) command.addOption(option);
  }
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
