// The commands, with their help and their options. `idguard --help` lists the summaries by task, and a command's own
// help starts with examples.

import { Option } from 'commander';
import { type EditCommand, type Help, EXAMPLE_SITE as SITE } from '../edit/commands/command.js';
import { EDIT_COMMANDS } from '../edit/commands/table.js';
import { FINAL_MODES } from '../gerrit/key.js';
import { REASONS } from '../harm/harm.js';
import { ACCEPTABLE_KINDS } from '../plan/entry.js';
import { FIELDS } from '../provider/person.js';
import { GIT_HOOKS } from '../site/settings/hook-kinds.js';
import { runCheck } from './check.js';
import { runEditCommand, runUndoCommand } from './edits.js';
import { runInstall, runStatus, runUninstall } from './install.js';
import { runLog } from './log.js';
import { runList, runLookup } from './lookup.js';
import type { CommonOptions } from './options.js';
import { runLogins } from './people.js';
import { runApply, runPlan } from './plan.js';

interface Definition extends Help {
  /** The description of each operand, by its name. */
  operands?: Record<string, string>;
  options?: Option[];
  /** Returns true if the command should exit with status 0, and false for status 1. */
  run(options: CommonOptions, ...operands: string[]): Promise<boolean>;
}

type CliCommand = Definition & { name: string; task: string };

const underTask = (task: string, definitions: Record<string, Definition>): CliCommand[] =>
  Object.entries(definitions).map(([name, definition]) => ({ name, task, ...definition }));

/** An option that collects all its values when it is repeated. By default, commander silently keeps only the last. */
const listOption = (flags: string, description: string): Option =>
  new Option(flags, description).argParser((value: string, earlier: string[] = []) => [...earlier, value]);

const INSTALL_DIR = { '[dir]': 'a bare repository or a clone; for Gerrit, use --gerrit-site instead' };
const DRY_RUN = new Option('--dry-run', 'show what would be done, and write nothing');
const ALLOW = listOption(
  '--allow <reason>',
  `go ahead despite this kind of harm; may be repeated: ${REASONS.join(', ')}`,
);
const COLUMN = listOption(
  '--column <field=source>',
  `the column or attribute of the export that has a field (${FIELDS.join(', ')}); may be repeated`,
);
const EDIT_OPTIONS = [
  DRY_RUN,
  ALLOW,
  new Option('-m, --message <text>', "add a line, such as a ticket's number, to the commit messages").conflicts(
    'amend',
  ),
  new Option('--run-next-steps', 'send the requests of the next steps to Gerrit, as the administrator in ~/.netrc'),
  new Option('--amend', 'in a clone, add the edit to your last commit instead of making a new one'),
];

function editCommand(edit: EditCommand): CliCommand {
  const ownOptions = edit.options.map(({ name, value, description }) =>
    value ? listOption(`--${name} ${value}`, description) : new Option(`--${name}`, description),
  );
  return {
    ...edit.help,
    name: edit.name,
    task: edit.task,
    operands: Object.fromEntries(edit.operands.map((name) => [name, ''])),
    options: [...ownOptions, ...EDIT_OPTIONS],
    run: (options, ...operands) => runEditCommand(edit, options, operands),
  };
}

export const COMMANDS: CliCommand[] = [
  ...underTask('Set up the hooks:', {
    install: {
      summary: 'install or upgrade the hooks',
      examples: [
        `install ${SITE}`,
        `install ${SITE} --bundle-node`,
        'install /srv/git/All-Users.git --mode case-sensitive',
      ],
      description:
        'Installs hooks that reject pushes which add duplicate usernames, wrong note IDs or unreadable files, take over a username, or lock out the last administrator. Deleting the logins of other accounts only gets a warning. Problems that already exist do not block a push. Run it again to upgrade. It never changes a hook that is not its own.',
      operands: INSTALL_DIR,
      options: [
        new Option('--hook <kind>', 'the git hook to use (default: pre-receive, or pre-push in a clone)').choices(
          GIT_HOOKS,
        ),
        new Option('--bundle-node', 'copy Node beside the hooks, for a container or a host that has none'),
        new Option('--replica', 'only log problems, and never reject a push'),
        new Option('--watch', 'also check what Gerrit writes itself, such as first logins, and log any problems'),
        DRY_RUN,
      ],
      run: runInstall,
    },
    uninstall: {
      summary: 'remove the hooks',
      examples: [`uninstall ${SITE}`, 'uninstall /srv/git/All-Users.git'],
      description: 'Removes the hooks. Accounts, external IDs and the idguard.* settings stay as they are.',
      loses:
        "Pushes are no longer checked. The directory idguard/ in each repository is deleted, with idguard's index and the saved reports of edits. It is kept if it has the record of a stopped edit.",
      operands: INSTALL_DIR,
      options: [DRY_RUN],
      run: runUninstall,
    },
    status: {
      summary: 'show whether the hooks are installed and work',
      examples: [`status ${SITE}`, 'status /srv/git/All-Users.git'],
      description:
        'Starts each hook as the server would, and shows the settings. Exits with 1 if a hook is missing or does not work, or if idguard.enforce is false.',
      operands: INSTALL_DIR,
      run: runStatus,
    },
  }),
  ...underTask('Find problems (these change nothing):', {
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
      operands: { '[dir]': 'a bare repository or a clone (default: the current directory)' },
      options: [
        new Option('--rev <rev>', 'check this commit instead of the tip of the branch'),
        new Option('--since <rev>', 'report only what is new since this commit, as the hook would'),
        new Option('--baseline <file>', 'report only the problems that are not in this earlier JSON report').conflicts(
          'since',
        ),
        listOption('--rule <name>', 'check only this rule; may be repeated'),
      ],
      run: runCheck,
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
      operands: {
        '[name]':
          "a username as the person types it, an external ID, an email address or an account number. Or in quotes, a full name or a line of Gerrit's log",
      },
      options: [
        listOption('--account <id>', 'also look up this account number; may be repeated'),
        new Option('--email <address>', 'the email address that the login sends, or that a rejected commit has'),
      ],
      run: runLookup,
    },
    log: {
      summary: 'show who changed a login, and when',
      examples: [`log JohnDoe ${SITE}`, `log 1000042 ${SITE}`, `log ${SITE}`],
      description:
        'Lists the commits that changed the external IDs, the account or the service user entry of a name, with the latest first. A search by account number or email address reads the whole history, and takes longer. Changes of keys and of the active status are only shown for a number, or for a name that the account still has. Exits with 1 if it finds no change.',
      operands: {
        '[name]': 'a username, an external ID, an email address or an account number (default: the latest changes)',
      },
      run: runLog,
    },
    list: {
      summary: 'list all accounts',
      examples: [`list ${SITE} --format csv >accounts.csv`, `list ${SITE} --without gerrit`],
      description: 'Prints a row for each account, with its full name, username, web logins and email addresses.',
      options: [
        new Option('--without <scheme>', 'list only accounts without an external ID of this scheme, such as gerrit'),
      ],
      run: runList,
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
      operands: { '<people>': 'an export of your users, in JSON, LDIF or CSV' },
      options: [COLUMN, ALLOW],
      run: runLogins,
    },
  }),
  ...underTask('Clean up or migrate a site:', {
    plan: {
      summary: 'print a plan that fixes all errors',
      examples: [`plan ${SITE} --to case-insensitive >plan.txt`, `plan ${SITE} --people people.ldif >plan.txt`],
      description:
        'Prints a text file of idguard commands, with choices where you have to decide. Changes nothing. Edit the file, and then give it to "idguard apply".',
      options: [
        new Option('--to <mode>', `end the plan with a migration to ${FINAL_MODES.join(' or ')}`),
        listOption(
          '--accept <kind>',
          `take the suggested choice for all problems of this kind: ${ACCEPTABLE_KINDS.join(', ')}. A plan explains the kinds that it has`,
        ),
        new Option('--people <file>', 'use an export of your users (JSON, LDIF or CSV) to tell who owns each account'),
        COLUMN,
      ],
      run: runPlan,
    },
    apply: {
      summary: 'carry out a plan',
      examples: [`apply plan.txt ${SITE} --dry-run`, `apply plan.txt ${SITE}`],
      description:
        'Carries out all lines of a plan. If any line cannot be applied, or the result would harm somebody, nothing is changed.',
      loses:
        'Whatever the merge, rename and remove lines of the plan take away. Use --dry-run first: it lists the logins that would stop working. If the plan migrates the site, stop Gerrit or put it in migration mode first.',
      operands: { '<plan>': 'the plan file, or - for standard input' },
      options: [
        ...EDIT_OPTIONS,
        new Option(
          '--people <file>',
          "an export of your users (JSON, LDIF or CSV); the plan is refused if somebody's next login would go wrong",
        ),
        COLUMN,
      ],
      run: runApply,
    },
  }),
  ...EDIT_COMMANDS.map(editCommand),
  ...underTask('Undo a change:', {
    undo: {
      summary: 'undo an edit or an applied plan',
      examples: [`undo 3fa9c21e0d1b ${SITE}`],
      description: 'Reverts one edit or plan with a new commit, and keeps everything that has changed since.',
      loses: 'Logins that the edit made possible stop working, and the problems that it fixed come back.',
      operands: { '<commit>': 'the commit from the undo command that the edit printed' },
      options: EDIT_OPTIONS,
      run: runUndoCommand,
    },
  }),
];
