import type { Command } from 'commander';
import { CannotRun } from '../base/errors.js';
import { accountNumber } from '../edit/commands.js';
import { lookUp } from '../lookup/lookup.js';
import type { Query } from '../lookup/types.js';
import { lookupLines } from '../report/lookup-text.js';
import { type CommonOptions, type Finish, listOption, print } from './options.js';
import { onSite } from './progress.js';

type LookupOptions = CommonOptions & { account?: string[]; email?: string };

function queryOf(text: string | undefined, { account: accounts, email }: LookupOptions): Query {
  if (text && !accounts) return { text, email };
  if (text === undefined && email === undefined && accounts) return { accounts: accounts.map(accountNumber) };
  throw new CannotRun('lookup needs either a username, external ID or email address, or else --account');
}

export function addLookup(program: Command, finish: Finish): void {
  const command = program
    .command('lookup')
    .argument('[name]', 'a username as the person types it, an external ID, or an email address')
    .addOption(listOption('--account <id>', 'look up this account number instead; may be repeated'))
    .option('--email <address>', "the email address that the login sends, if Gerrit's error log names one")
    .action(async (text: string | undefined) => {
      const options = command.optsWithGlobals<LookupOptions>();
      const query = queryOf(text, options);
      const result = await onSite(options, (site) => lookUp(site, query));
      print(options, result, (colours) => lookupLines(result, colours));
      finish(result.found);
    });
}
