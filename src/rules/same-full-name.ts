import { idguardCommand } from '../advice/idguard.js';
import { listSome, quote } from '../base/messages.js';
import type { Account } from '../gerrit/account.js';
import { fullNameKey } from '../gerrit/full-names.js';
import type { FaultDetails } from './rule.js';

const MOST_LOOKED_UP = 10;

/** `people` are active accounts with a web login, whose full names have the same `fullNameKey`. */
export function sameFullName(people: Account[]): FaultDetails | undefined {
  const [first, second] = people;
  if (!first || !second) return undefined;
  const accounts = people.map(({ id }) => id);
  return {
    accounts,
    message: `the active accounts ${listSome(accounts, String)} have the same full name, ${quote(first.fullName ?? '')}`,
    fix: {
      text: 'if they belong to one person, merge them. To compare them, run',
      commands: (site) => [idguardCommand(site, { kind: 'lookup', accounts: accounts.slice(0, MOST_LOOKED_UP) })],
    },
    identity: fullNameKey(first.fullName),
    parties: accounts.map(String),
  };
}
