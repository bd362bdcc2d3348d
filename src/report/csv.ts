import { stringify } from 'csv-stringify/sync';
import { distinct, sortedUnique } from '../base/collections.js';
import { type Advice, escapeUnprintable, redact } from '../base/messages.js';
import type { Contact } from '../gerrit/account.js';
import type { Finding, Report } from './types.js';

/**
 * Inserts an apostrophe before anything that a spreadsheet would run as a formula. A spreadsheet may also split a cell
 * at a semicolon, and skips leading spaces and quotes.
 */
const withoutFormulas = (cell: string): string => cell.replace(/(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'");

export const toCsv = (rows: string[][]): string =>
  stringify(rows.map((cells) => cells.map((cell) => withoutFormulas(escapeUnprintable(cell)))));

/** Returns an empty string if the value is not known. */
export const yesOrNo = (value: boolean | null | undefined): string =>
  typeof value === 'boolean' ? (value ? 'yes' : 'no') : '';

type Cell = (finding: Finding<Advice>, contacts: (Contact | undefined)[]) => string;

/** One value for each account, in the order of the accounts. A full name may have a comma, so a bar separates them. */
const forEachAccount =
  (textOf: (contact: Contact) => string | undefined): Cell =>
  (_, contacts) => {
    const values = contacts.map((contact) => redact((contact && textOf(contact)) ?? ''));
    return values.some(Boolean) ? values.join(' | ') : '';
  };

const PROBLEM_COLUMNS: Record<string, Cell> = {
  id: ({ id }) => id,
  severity: ({ severity }) => severity,
  rule: ({ rule }) => rule,
  accounts: ({ accounts }) => sortedUnique(accounts).join(' | '),
  'full names': forEachAccount(({ fullName }) => fullName),
  usernames: forEachAccount(({ username }) => username),
  active: forEachAccount(({ isActive }) => yesOrNo(isActive)),
  // Commas let an admin paste this cell into the address line of an email.
  emails: (_, contacts) =>
    distinct(contacts.map((contact) => contact?.email))
      .map(redact)
      .join(', '),
  'external IDs': ({ keys }) => keys.join(' | '),
  message: ({ message }) => message,
  fix: ({ fix }) => fix.toJSON(),
  file: ({ path }) => path ?? '',
};

export function problemsCsv({ findings }: Report<Advice>, contacts: ReadonlyMap<number, Contact>): string {
  const rows = findings.map((finding) => {
    const ownContacts = sortedUnique(finding.accounts).map((account) => contacts.get(account));
    return Object.values(PROBLEM_COLUMNS).map((cell) => cell(finding, ownContacts));
  });
  return toCsv([Object.keys(PROBLEM_COLUMNS), ...rows]);
}
