import type { Command } from 'commander';
import { CannotRun } from '../base/messages.js';
import { accountNumber } from '../edit/commands/command.js';
import { listAccounts } from '../lookup/list.js';
import { lookUp } from '../lookup/lookup.js';
import { queryOf } from '../lookup/query.js';
import { noticeLines } from '../report/layout.js';
import { listCsv, listLines, lookupLines } from '../report/lookup-text.js';
import { writeLines } from '../report/output.js';
import { type CommonOptions, type Finish, listOption, print } from './options.js';
import { onSite } from './progress.js';

export function addLookup(program: Command, finish: Finish): void {
  const command = program
    .command('lookup')
    .argument(
      '[name]',
      "a username as the person types it, an external ID, an email address or an account number. Or in quotes, a full name or a line of Gerrit's log",
    )
    .addOption(listOption('--account <id>', 'also look up this account number; may be repeated'))
    .option('--email <address>', 'the email address that the login sends, or that a rejected commit has')
    .action(async (text: string | undefined) => {
      const options = command.optsWithGlobals<CommonOptions & { account?: string[]; email?: string }>();
      const { account: accounts = [], email } = options;
      if (text === '' || (text === undefined && accounts.length === 0))
        throw new CannotRun('lookup needs a username, external ID, email address, account number or full name');
      const query = queryOf({ text, email, accounts: accounts.map(accountNumber) });
      const result = await onSite(options, (site) => lookUp(site, query));
      print(options, result, ({ colours }) => lookupLines(result, colours));
      finish(result.found);
    });
}

export function addList(program: Command): void {
  const command = program
    .command('list')
    .option('--without <scheme>', 'list only accounts without an external ID of this scheme, such as gerrit')
    .action(async () => {
      const options = command.optsWithGlobals<CommonOptions & { without?: string }>();
      const result = await onSite(options, (site) => listAccounts(site, options.without?.replace(/:$/, '')));
      if (options.format === 'csv') process.stdout.write(await listCsv(result));
      else print(options, result, () => listLines(result));
      if (options.format !== 'json') writeLines(process.stderr, noticeLines(result.notices));
    });
}
