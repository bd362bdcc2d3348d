import { CannotRun } from '../base/messages.js';
import { accountNumber } from '../edit/commands/command.js';
import { listAccounts } from '../lookup/list.js';
import { lookUp } from '../lookup/lookup.js';
import { queryOf } from '../lookup/query.js';
import { noticeLines } from '../report/layout.js';
import { listCsv, listLines, lookupLines } from '../report/lookup-text.js';
import { writeLines } from '../report/output.js';
import { type CommonOptions, print } from './options.js';
import { onSite } from './progress.js';

type LookupOptions = CommonOptions & { account?: string[]; email?: string };

export async function runLookup(options: LookupOptions, text?: string): Promise<boolean> {
  const { account: accounts = [], email } = options;
  if (text === '' || (text === undefined && accounts.length === 0))
    throw new CannotRun('lookup needs a username, external ID, email address, account number or full name');
  const query = queryOf({ text, email, accounts: accounts.map(accountNumber) });
  const result = await onSite(options, (site) => lookUp(site, query));
  print(options, result, ({ colours }) => lookupLines(result, colours));
  return result.found;
}

export async function runList(options: CommonOptions & { without?: string }): Promise<boolean> {
  const result = await onSite(options, (site) => listAccounts(site, options.without?.replace(/:$/, '')));
  if (options.format === 'csv') process.stdout.write(listCsv(result));
  else print(options, result, () => listLines(result));
  if (options.format !== 'json') writeLines(process.stderr, noticeLines(result.notices));
  return true;
}
