import type { Command } from 'commander';
import { CannotRun } from '../errors.js';
import { lookUp, type Query } from '../lookup/lookup.js';
import { lookupLines } from '../report/lookup-text.js';
import { withWorkspace } from '../workspace.js';
import { accountOption, type CommonOptions, examples, type Finish, locate, print } from './options.js';
import { withProgress } from './progress.js';

function queryOf(text: string | undefined, account: number | undefined): Query {
  if (text && account === undefined) return { text };
  if (text === undefined && account !== undefined) return { account };
  throw new CannotRun('lookup takes either a name or key, or --account');
}

export function addLookup(program: Command, finish: Finish): void {
  const command = program
    .command('lookup')
    .description('show what Gerrit finds for a name, a key or an account, and if nothing, why')
    .argument('[name-or-key]')
    .addOption(accountOption('list the external IDs of this account'))
    .addHelpText(
      'after',
      examples('idguard lookup BuildBot', 'idguard lookup mailto:jo@example.com', 'idguard lookup --account 1000042'),
    )
    .action(async (text: string | undefined) => {
      const options = command.optsWithGlobals<CommonOptions & { account?: number }>();
      const query = queryOf(text, options.account);
      const result = await withProgress(options, (settings) =>
        withWorkspace(locate(options), settings, (workspace) => lookUp(workspace, query)),
      );
      print(options, result, lookupLines);
      finish(result.found);
    });
}
