// The text of `lookup`: whether each login works, the accounts, what Gerrit looks up, and what to do.

import { compact, uniqBy } from 'es-toolkit';
import { sortedUnique } from '../base/collections.js';
import { Advice, escapeUnprintable, listAll, listSome, quote, show } from '../base/messages.js';
import { adviceLines, sentenceLines, wrap } from '../base/wrap.js';
import { describeSettings, SSH_KEYS, TOKENS, WATCHES } from '../gerrit/account-settings.js';
import { userRef } from '../gerrit/refs.js';
import type { AccountList, AccountRow } from '../lookup/list.js';
import type { AccountLookup, KeyLookup, LookupResult, Miss, StoredId } from '../lookup/types.js';
import { describeStarsAndDrafts } from '../site/accounts/change-refs.js';
import { toCsv, yesOrNo } from './csv.js';
import { checkedLines } from './findings-text.js';
import { itemLines, noticeLines, sections, withHeading } from './layout.js';
import type { Colours } from './output.js';

const MOST_ACCOUNTS_IN_HEADLINE = 5;
const MOST_REFUSED_SECRETS = 10;

function keyLines({ key, noteIds, match, misses }: KeyLookup, colours: Colours): string[] {
  const isHiddenOnly = misses.some(({ untilRestart }) => untilRestart !== undefined);
  const storedAs = match && match.key !== key ? `, stored as ${quote(match.key)}` : '';
  const result = match
    ? `${colours.green('found')} on account ${match.account}`
    : colours.red(isHiddenOnly ? 'lost at the next restart of Gerrit' : 'not found');
  return [
    `  ${colours.bold(show(key))}: ${result}${storedAs}`,
    ...misses.flatMap(({ message }) => adviceLines(message, '    why:     ', ' '.repeat(13))),
    ...(misses.some(({ cause }) => cause !== 'other-spelling')
      ? wrap(noteIds.join(' or '), '    note ID: ', ' '.repeat(13))
      : []),
  ];
}

const field = (label: string, text: string): string[] => wrap(text, `  ${label}:`.padEnd(15), '    ');

function idLines({ key, email, hasPassword }: StoredId): string[] {
  const contents = compact([email && `email address ${show(email)}`, hasPassword && 'an HTTP password']);
  return field('external ID', `${show(key)}${contents.length > 0 ? `, with ${contents.join(' and ')}` : ''}`);
}

function settingsStarsAndDrafts(account: AccountLookup): string[] {
  const settings = [
    [SSH_KEYS, account.sshKeys],
    [TOKENS, account.tokens],
    [WATCHES, account.watchedProjects],
  ] as const;
  return [
    ...settings.flatMap(([file, names]) => (names?.length ? describeSettings(file, names) : [])),
    ...describeStarsAndDrafts(account),
  ];
}

function serviceUserLines({ serviceUser, serviceUsers }: AccountLookup): string[] {
  const { creator, owner, problems = [] } = serviceUser ?? {};
  const managers = compact([
    creator && `created by account ${creator}`,
    owner ? `owned by the group ${quote(owner.name)}` : 'no owner group',
  ]);
  const dependents = serviceUsers ?? [];
  const neededBy = `the service ${dependents.length > 1 ? 'users' : 'user'} ${listSome(dependents, quote, 10)}`;
  return [
    ...(serviceUser ? field('managed', managers.join(', ')) : []),
    ...problems.flatMap((text) => field('problem', `${text}. "idguard check" prints the command that hands it over`)),
    ...(dependents.length > 0 ? field('needed by', neededBy) : []),
  ];
}

function accountLines(lookup: AccountLookup): string[] {
  const { account, fullName, preferredEmail, active, exists, created, groups, externalIds, misses, changesUrl } =
    lookup;
  const facts = compact([
    !exists && `does not exist (there is no ${userRef(account)})`,
    fullName && show(fullName),
    lookup.serviceUser && 'a service user',
    active !== null && (active ? 'active' : 'inactive, so nobody can log in to it'),
    created && `created ${created}`,
    externalIds.length === 0 && 'no external IDs',
  ]);
  const belongings = settingsStarsAndDrafts(lookup);
  const lacksStarsOrDrafts = lookup.starredChanges === null || lookup.changesWithDrafts === null;
  return [
    ...wrap(`Account ${account}: ${facts.join(', ')}`.trimEnd()),
    ...externalIds.flatMap(idLines),
    ...(preferredEmail ? field('preferred', `${show(preferredEmail)}, where Gerrit sends its emails`) : []),
    ...(groups?.length ? field('groups', groups.map(({ name }) => show(name)).join(', ')) : []),
    ...(belongings.length > 0 ? field('has', belongings.join(', ')) : []),
    ...serviceUserLines(lookup),
    ...(lacksStarsOrDrafts ? field('not known', 'stars and draft comments that this clone has not fetched') : []),
    ...(exists ? field('changes', changesUrl ?? `search Gerrit for owner:${account}`) : []),
    ...misses.flatMap(({ message }) => adviceLines(message, '  problem:     ', '    ')),
    ...lookup.refusedSecrets.slice(0, MOST_REFUSED_SECRETS).flatMap((text) => field('problem', text)),
  ];
}

function headline({ accounts, otherAccounts }: LookupResult, hasMisses: boolean): string | undefined {
  const all = sortedUnique([...accounts, ...otherAccounts].map(({ account }) => account));
  if (all.length > 1)
    return `${all.length} accounts may belong to this person: ${all.length > MOST_ACCOUNTS_IN_HEADLINE ? listSome(all, String, MOST_ACCOUNTS_IN_HEADLINE) : listAll(all.map(String))}`;
  if (all.length > 0 || hasMisses) return undefined;
  return 'no account was found. If you meant a full name, give the whole name, in quotes';
}

/** Nothing in All-Users links two accounts if both the name and the email address have changed. */
function earlierAccountAdvice({ accounts: [only, second], otherAccounts, logins }: LookupResult): Advice[] {
  const isWorking = logins.some(({ way, account }) => way === 'web' && account === only?.account);
  if (!only || second || otherAccounts.length > 0 || !isWorking || only.active === null) return [];
  const text = `no other account has the same name, full name or email address. If the person had an account under an earlier name, look up that name, and add --account ${only.account}`;
  return [new Advice(text)];
}

/** Each fix is given once, even if it helps several logins or a problem above has its command. */
function fixesOf({ logins, merge, migration, hasEmail }: LookupResult, shownMisses: Miss[]): Advice[] {
  const shownCommands = shownMisses.flatMap(({ message }) => message.commands);
  const fixes = uniqBy(compact([migration, ...logins.map(({ fix }) => fix), hasEmail?.fix]), (fix) => fix.toJSON());
  const repeats = ({ commands }: Advice, others: string[]): boolean => commands.some((each) => others.includes(each));
  const ownFixes = fixes.filter((fix) => !repeats(fix, shownCommands));
  const ownCommands = ownFixes.flatMap(({ commands }) => commands);
  return merge && !repeats(merge, ownCommands) ? [merge, ...ownFixes] : ownFixes;
}

export function lookupLines(result: LookupResult, colours: Colours): Iterable<string> {
  // If the query was found as an email address, it is shown as a name only where such an external ID exists.
  const keys = result.keys.filter(({ match, misses }) => match || misses.length > 0 || result.emails.length === 0);
  const keyMisses = keys.flatMap(({ misses }) => misses);
  const answer = headline(result, keyMisses.length > 0);
  const isNew = (text: string): boolean => !result.logins.some(({ message }) => message.includes(text));
  const otherMisses = (misses: Miss[]): Miss[] =>
    misses.filter(({ path }) => !keyMisses.some((miss) => miss.path === path));
  return sections(
    [
      ...(answer ? sentenceLines(answer).map(colours.bold) : []),
      ...result.emails.flatMap(({ email, key, account }) =>
        sentenceLines(`the email address ${quote(email ?? '')} is on ${quote(key)} (account ${account})`),
      ),
      ...compact([...result.logins, result.hasEmail]).flatMap(({ message }) => sentenceLines(message)),
    ],
    ...[...result.accounts, ...result.otherAccounts].map((account) =>
      accountLines({
        ...account,
        misses: otherMisses(account.misses),
        refusedSecrets: account.refusedSecrets.filter(isNew),
      }),
    ),
    withHeading(
      'External IDs that Gerrit looks up:',
      keys.flatMap((key) => keyLines(key, colours)),
    ),
    withHeading(colours.bold('What to do:'), fixesOf(result, keyMisses).flatMap(itemLines)),
    noticeLines([...result.notices, ...earlierAccountAdvice(result)]),
    checkedLines(result),
  );
}

const COLUMNS = ['account', 'full name', 'active', 'username', 'logins', 'emails', 'service user'];
/** A longer cell pushes the rest of its row to the right. */
const WIDEST_COLUMN = 32;

const cellsOf = ({ account, fullName, active, username, logins, emails, serviceUser }: AccountRow): string[] =>
  [
    String(account),
    fullName ?? '',
    yesOrNo(active),
    username ?? '',
    logins.join(' '),
    emails.join(' '),
    yesOrNo(serviceUser),
  ].map(escapeUnprintable);

export function listLines({ accounts }: AccountList): string[] {
  const rows = [COLUMNS, ...accounts.map(cellsOf)];
  const widestIn = (column: number): number => rows.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0);
  const widths = COLUMNS.map((_, column) => Math.min(WIDEST_COLUMN, widestIn(column)));
  const padded = (cell: string, column: number): string => cell.padEnd(widths[column] ?? 0);
  return rows.map((cells) => cells.map(padded).join('  ').trimEnd());
}

export const listCsv = ({ accounts }: AccountList): string => toCsv([COLUMNS, ...accounts.map(cellsOf)]);
