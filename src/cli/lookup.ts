import type { Command } from 'commander';
import { CannotRun } from '../base/errors.js';
import { accountNumber } from '../edit/commands.js';
import { lookUp, type Query } from '../lookup/lookup.js';
import { lookupLines } from '../report/lookup-text.js';
import { withSite } from '../site/with-site.js';
import { type CommonOptions, examples, type Finish, listOption, locate, print } from './options.js';
import { withProgress } from './progress.js';

function queryOf(text: string | undefined, accounts: string[] | undefined): Query {
  if (text && !accounts) return { text };
  if (text === undefined && accounts) return { accounts: accounts.map(accountNumber) };
  throw new CannotRun('lookup takes either a name, key or email, or --account');
}

export function addLookup(program: Command, finish: Finish): void {
  const command = program
    .command('lookup')
    .description('show what Gerrit finds for a name, key, email or account, or why nothing')
    .argument('[name-key-or-email]')
    .addOption(listOption('--account <id>', 'list the external IDs of this account'))
    .addHelpText('after', examples('lookup BuildBot', 'lookup jo@example.com', 'lookup --account 1000042'))
    .action(async (text: string | undefined) => {
      const options = command.optsWithGlobals<CommonOptions & { account?: string[] }>();
      const query = queryOf(text, options.account);
      const result = await withProgress(options, (settings) =>
        withSite(locate(options), settings, (site) => lookUp(site, query)),
      );
      print(options, result, (colours) => lookupLines(result, colours));
      finish(result.found);
    });
}
