import type { Command } from 'commander';
import { CannotRun } from '../base/errors.js';
import { accountNumber } from '../edit/commands.js';
import { lookUp } from '../lookup/lookup.js';
import type { Query } from '../lookup/types.js';
import { lookupLines } from '../report/lookup-text.js';
import { type CommonOptions, examples, type Finish, listOption, print } from './options.js';
import { onSite } from './progress.js';

type LookupOptions = CommonOptions & { account?: string[]; email?: string };

function queryOf(text: string | undefined, { account: accounts, email }: LookupOptions): Query {
  if (text && !accounts) return { text, email };
  if (text === undefined && email === undefined && accounts) return { accounts: accounts.map(accountNumber) };
  throw new CannotRun('lookup takes either a name, key or email, or --account');
}

export function addLookup(program: Command, finish: Finish): void {
  const command = program
    .command('lookup')
    .description('show what happens when somebody logs in, and how to mend it')
    .argument('[name-key-or-email]')
    .addOption(listOption('--account <id>', 'list the external IDs of this account'))
    .option('--email <address>', 'the address that the login brings, as the error log quotes it')
    .addHelpText('after', examples('lookup BuildBot', 'lookup jo@example.com', 'lookup --account 1000042'))
    .action(async (text: string | undefined) => {
      const options = command.optsWithGlobals<LookupOptions>();
      const query = queryOf(text, options);
      const result = await onSite(options, (site) => lookUp(site, query));
      print(options, result, (colours) => lookupLines(result, colours));
      finish(result.found);
    });
}
