import { type Command, Option } from 'commander';
import { planFix } from '../edit/fix.js';
import { type Destination, planMigration } from '../edit/migrate.js';
import { planRegistration } from '../edit/register.js';
import { planAccountRemoval, planKeyRemoval } from '../edit/remove.js';
import { planRename } from '../edit/rename.js';
import { type Edit, runEdit } from '../edit/run-edit.js';
import { CannotRun } from '../errors.js';
import { CONFIG_REF, EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import { editLines } from '../report/edit-text.js';
import { withWorkspace } from '../workspace.js';
import { accountOption, dryRunOption, examples, type Finish, locate, print, type WritingOptions } from './options.js';
import { withProgress } from './progress.js';

export function addEdits(program: Command, finish: Finish): void {
  const define = (name: string, description: string, ...usages: string[]): Command =>
    program
      .command(name)
      .description(description)
      .addOption(dryRunOption())
      .addHelpText('after', examples(...usages));

  async function run(command: Command, edit: Edit): Promise<void> {
    const options = command.optsWithGlobals<WritingOptions>();
    const location = locate(options, undefined, edit.ref === CONFIG_REF ? 'allProjects' : 'allUsers');
    const result = await withProgress(options, (settings) =>
      withWorkspace(location, settings, (workspace) => runEdit(workspace, edit, options.dryRun ?? false)),
    );
    print(options, result, editLines);
    finish(result.ok);
  }
  const ref = EXTERNAL_IDS_REF;

  define(
    'migrate',
    'refile the username: and gerrit: notes for another mode',
    'idguard migrate --to case-insensitive --dry-run',
  )
    .addOption(
      new Option('--to <mode>', 'the mode to refile for')
        .choices(['case-insensitive', 'case-sensitive'])
        .makeOptionMandatory(),
    )
    .action(({ to }: { to: Destination }, command: Command) =>
      run(command, { ref, plan: (session) => planMigration(session, to) }),
    );

  define(
    'fix',
    'refile notes that have a wrong id or place, and mend their encoding',
    'idguard fix --dry-run',
    'idguard fix --amend',
  )
    .option('--amend', 'fold the repair into the last commit of a clone')
    .action(({ amend }: { amend?: boolean }, command: Command) => run(command, { ref, amend, plan: planFix }));

  define(
    'remove',
    'delete external IDs',
    'idguard remove username:JohnDoe gerrit:JohnDoe',
    'idguard remove --account 1000077',
  )
    .argument('[keys...]', 'keys, spelled as they are stored')
    .addOption(accountOption('delete all external IDs of this account'))
    .action((keys: string[], { account }: { account?: number }, command: Command) => {
      if ((keys.length === 0) === (account === undefined)) throw new CannotRun('remove takes either keys or --account');
      return run(command, {
        ref,
        plan: (session) =>
          account === undefined ? planKeyRemoval(session, keys) : planAccountRemoval(session, account),
      });
    });

  define('rename', "change an account's username: and gerrit: keys together", 'idguard rename JohnDoe john.doe')
    .argument('<old>')
    .argument('<new>')
    .action((oldName: string, newName: string, _: unknown, command: Command) =>
      run(command, { ref, plan: (session) => planRename(session, oldName, newName) }),
    );

  define(
    'register',
    'add an existing account to serviceuser.db',
    'idguard -C All-Projects register BuildBot --creator admin',
  )
    .argument('<name>', 'its username, in any case')
    .requiredOption('--creator <name>', 'the username of its creator')
    .option('--owner <uuid>', 'the group that owns it')
    .action((name: string, { creator, owner }: { creator: string; owner?: string }, command: Command) =>
      run(command, { ref: CONFIG_REF, plan: (session) => planRegistration(session, { name, creator, owner }) }),
    );
}
