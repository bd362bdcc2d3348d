// The help of every command. `idguard --help` lists the summaries by task, and a command's own help starts with
// examples.

import type { Command } from 'commander';

interface CommandHelp {
  summary: string;
  examples: string[];
  /** What the command does, in more words than the summary. */
  description: string;
  /** What people can lose through the command. Every command that can take something away has this field. */
  loses?: string;
}

const SITE = '--gerrit-site /var/gerrit';

const HELP_BY_TASK: Record<string, Record<string, CommandHelp>> = {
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
    fix: {
      summary: 'repair the problems that need no decision',
      examples: [`fix ${SITE} --dry-run`, 'fix --amend'],
      description:
        'Moves external IDs to the right note ID, converts their files to UTF-8, and corrects the case of service user entries. Exits with 1 if errors remain that you have to decide.',
      loses:
        'Files that are not notes, second copies of an external ID, and second entries of a service user are deleted. They stay in the git history.',
    },
    migrate: {
      summary: 'make usernames case-insensitive, or go back',
      examples: [`migrate --to case-insensitive ${SITE} --dry-run`],
      description:
        'Moves the username: and gerrit: external IDs to the note IDs that Gerrit uses in the new mode. It refuses while two usernames differ only in case. It does not change gerrit.config.',
      loses:
        'People with a capital letter in their username cannot log in until gerrit.config has the new mode too. Stop Gerrit first, or put it in migration mode.',
    },
  },
  'Change one account:': {
    add: {
      summary: 'add an external ID to an account',
      examples: [`add keycloak-oauth:kim --account 1000042 ${SITE}`],
      description: 'Adds an external ID. Whoever logs in with it gets into that account.',
    },
    move: {
      summary: 'move external IDs to another account',
      examples: [`move keycloak-oauth:kim --to 1000042 ${SITE}`],
      description: 'Moves external IDs, with their email addresses, to another account.',
      loses: 'Logins with these external IDs no longer lead to the old account, which may be left without any login.',
    },
    merge: {
      summary: 'merge two accounts of one person',
      examples: [`merge 1000077 --into 1000042 ${SITE}`],
      description:
        'Gives the second account the external IDs, SSH keys, HTTP passwords, watched projects and service users of the first, and deactivates the first.',
      loses:
        'Changes, reviews, stars, draft comments, preferences and group memberships stay on the deactivated account. If it was inactive already, so do its SSH keys, HTTP passwords and watched projects, unless you add --with-settings. If both accounts have a username, that of the deactivated account is deleted.',
    },
    rename: {
      summary: 'change a username or an external ID',
      examples: [`rename JohnDoe john.doe ${SITE}`, `rename oauth:kim keycloak-oauth:kim ${SITE}`],
      description:
        "With two names, renames the account's username: and gerrit: external IDs together. With two complete external IDs, renames only that one.",
      loses:
        'Logins with the old name stop working, so change the name in your directory or login provider too. Branches that are named after the username keep the old name.',
    },
    remove: {
      summary: 'delete external IDs, email addresses or passwords',
      examples: [
        `remove username:JohnDoe gerrit:JohnDoe ${SITE}`,
        `remove --account 1000077 ${SITE}`,
        `remove --email kim@example.com --account 1000077 ${SITE}`,
      ],
      description:
        'Deletes external IDs, or only an email address, an HTTP password or a file. The account itself stays.',
      loses:
        'The logins, email addresses and HTTP password that are stored with the deleted external IDs. The next web login may create a new, empty account.',
    },
  },
  'Change service users:': {
    register: {
      summary: 'register an account as a service user',
      examples: [`register BuildBot --creator admin ${SITE}`],
      description: 'Adds an entry for an existing account to serviceuser.db in All-Projects.',
    },
    unregister: {
      summary: 'delete the entry of a service user',
      examples: [`unregister BuildBot ${SITE}`],
      description: 'Deletes an entry from serviceuser.db in All-Projects. The account stays, and can still log in.',
      loses: "The service user's creator and owners can no longer manage it through the serviceuser plugin.",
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
    hook: {
      summary: 'run a check as a hook (the installed hooks do this)',
      examples: ['hook update refs/meta/external-ids OLD-COMMIT NEW-COMMIT'],
      description: 'Checks a push, with the arguments and the input that git or Gerrit gives a hook of this kind.',
    },
  },
};

const PROGRAM_HELP: Omit<CommandHelp, 'summary'> = {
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

function describe(command: Command, { examples, description, loses }: Omit<CommandHelp, 'summary'>): void {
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
  for (const command of program.commands) {
    for (const [task, helpByName] of Object.entries(HELP_BY_TASK)) {
      const help = helpByName[command.name()];
      if (help) describe(command.helpGroup(task).summary(help.summary), help);
    }
  }
}
