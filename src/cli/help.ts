// The help of every command. `idguard --help` lists the summaries by task, and a command's own help starts with
// examples.

import type { Command } from 'commander';
import { type Help, EXAMPLE_SITE as SITE } from '../edit/commands/command.js';
import { EDIT_COMMANDS } from '../edit/commands/table.js';

const HELP_BY_TASK: Record<string, Record<string, Help>> = {
  'Set up the hooks:': {
    install: {
      summary: 'install or upgrade the hooks',
      examples: [
        `install ${SITE}`,
        `install ${SITE} --bundle-node`,
        'install /srv/git/All-Users.git --mode case-sensitive',
      ],
      description:
        'Installs hooks that reject pushes which add duplicate usernames, wrong note IDs or unreadable files, take over a username, or lock out the last administrator. Deleting the logins of other accounts only gets a warning. Problems that already exist do not block a push. Run it again to upgrade. It never changes a hook that is not its own.',
    },
    uninstall: {
      summary: 'remove the hooks',
      examples: [`uninstall ${SITE}`, 'uninstall /srv/git/All-Users.git'],
      description: 'Removes the hooks. Accounts, external IDs and the idguard.* settings stay as they are.',
      loses:
        "Pushes are no longer checked. The directory idguard/ in each repository is deleted, with idguard's index and the saved reports of edits. It is kept if it has the record of a stopped edit.",
    },
    status: {
      summary: 'show whether the hooks are installed and work',
      examples: [`status ${SITE}`, 'status /srv/git/All-Users.git'],
      description:
        'Starts each hook as the server would, and shows the settings. Exits with 1 if a hook is missing or does not work, or if idguard.enforce is false.',
    },
  },
  'Find problems (these change nothing):': {
    check: {
      summary: 'list the problems that a site has',
      examples: [
        `check ${SITE}`,
        `check ${SITE} --rule duplicate-username --full`,
        `check ${SITE} --format csv >problems.csv`,
        `check ${SITE} --format json >known.json`,
        `check ${SITE} --baseline known.json`,
        'check --since FETCH_HEAD',
      ],
      description:
        'Checks all external IDs, accounts and service users, and says how to fix each problem. Exits with 1 if it finds an error. With --baseline, only new errors count.',
    },
    lookup: {
      summary: 'show why somebody cannot log in, or has two accounts',
      examples: [
        `lookup BuildBot ${SITE}`,
        `lookup jo@example.com ${SITE}`,
        `lookup 'John Doe' ${SITE}`,
        `lookup mschulz --account 1000042 ${SITE}`,
      ],
      description:
        'Shows what happens when this person logs in on the web, over HTTP and over SSH, and every account that may be theirs. Prints the command that fixes a failing login, or that merges two accounts. Exits with 1 if it finds no account, and otherwise with 0, even if a login fails.',
    },
    log: {
      summary: 'show who changed a login, and when',
      examples: [`log JohnDoe ${SITE}`, `log 1000042 ${SITE}`, `log ${SITE}`],
      description:
        'Lists the commits that changed the external IDs, the account or the service user entry of a name, with the latest first. A search by account number or email address reads the whole history, and takes longer. Changes of keys and of the active status are only shown for a number, or for a name that the account still has. Exits with 1 if it finds no change.',
    },
    list: {
      summary: 'list all accounts',
      examples: [`list ${SITE} --format csv >accounts.csv`, `list ${SITE} --without gerrit`],
      description: 'Prints a row for each account, with its full name, username, web logins and email addresses.',
    },
    logins: {
      summary: "check everybody's next login, from an export of your users",
      examples: [
        `logins people.ldif ${SITE}`,
        `logins keycloak-users.json ${SITE} --gerrit-config future.config`,
        `logins users.csv ${SITE} --column login=employeeNumber`,
      ],
      description:
        "Compares an export of your users with the accounts, and lists who would be refused, get a second account, or log in to another person's account. Exits with 1 if anybody would, if the export is incomplete, or if new settings would open the site or keep Gerrit from starting.",
    },
  },
  'Clean up or migrate a site:': {
    plan: {
      summary: 'print a plan that fixes all errors',
      examples: [`plan ${SITE} --to case-insensitive >plan.txt`, `plan ${SITE} --people people.ldif >plan.txt`],
      description:
        'Prints a text file of idguard commands, with choices where you have to decide. Changes nothing. Edit the file, and then give it to "idguard apply".',
    },
    apply: {
      summary: 'carry out a plan',
      examples: [`apply plan.txt ${SITE} --dry-run`, `apply plan.txt ${SITE}`],
      description:
        'Carries out all lines of a plan. If any line cannot be applied, or the result would harm somebody, nothing is changed.',
      loses:
        'Whatever the merge, rename and remove lines of the plan take away. Use --dry-run first: it lists the logins that would stop working. If the plan migrates the site, stop Gerrit or put it in migration mode first.',
    },
  },

  'Undo a change:': {
    undo: {
      summary: 'undo an edit or an applied plan',
      examples: [`undo 3fa9c21e0d1b ${SITE}`],
      description: 'Reverts one edit or plan with a new commit, and keeps everything that has changed since.',
      loses: 'Logins that the edit made possible stop working, and the problems that it fixed come back.',
    },
  },
  'Other:': {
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
export function addHelp(program: Command): void {
  describe(program, PROGRAM_HELP);
  program
    .commandsGroup('Other:')
    .helpCommand('help [command]', 'show the help of a command')
    .addHelpText('after', HELP_FOOTER);
  const names = program.options.map(({ long, short }) => long ?? short).filter((name) => name !== '--version');
  for (const command of program.commands) {
    command.addHelpText('after', `\nSee "idguard --help" for the options of all commands:\n  ${names.join(' ')}`);
    const edit = EDIT_COMMANDS.find(({ name }) => name === command.name());
    const [task = edit?.task, helps] = Object.entries(HELP_BY_TASK).find(([, all]) => all[command.name()]) ?? [];
    const help = edit?.help ?? helps?.[command.name()];
    if (task && help) describe(command.helpGroup(task).summary(help.summary), help);
  }
}
