// The text of `lookup`: whether each login works, the accounts, what Gerrit looks up, and what to do.

import { compact, uniqBy } from 'es-toolkit';
import type { Advice } from '../base/advice.js';
import { quote, show } from '../base/text.js';
import { adviceLines, sentenceLines, wrap } from '../base/wrap.js';
import { userRef } from '../gerrit/refs.js';
import type { AccountLookup, KeyLookup, LookupResult, Miss, StoredId } from '../lookup/types.js';
import { checkedLines } from './findings-text.js';
import { itemLines, noticeLines, sections, withHeading } from './layout.js';
import type { Colours } from './output.js';

function keyLines({ key, noteIds, match, misses }: KeyLookup, colours: Colours): string[] {
  const isHiddenOnly = misses.some(({ untilRestart }) => untilRestart !== undefined);
  const storedAs = match && match.key !== key ? `, stored as ${quote(match.key)}` : '';
  const result = match
    ? `${colours.green('found')} on account ${match.account}`
    : colours.red(isHiddenOnly ? 'lost at the next restart of Gerrit' : 'not found');
  return [
    `  ${colours.bold(show(key))}: ${result}${storedAs}`,
    ...misses.flatMap(({ message }) => adviceLines(message, '    why:     ', ' '.repeat(13))),
    ...wrap(noteIds.join(' or '), '    note ID: ', ' '.repeat(13)),
  ];
}

function idLines({ key, email, hasPassword }: StoredId): string[] {
  const contents = compact([email && `email address ${show(email)}`, hasPassword && 'an HTTP password']);
  return wrap(
    `${show(key)}${contents.length > 0 ? `, with ${contents.join(' and ')}` : ''}`,
    '  external ID: ',
    '    ',
  );
}

function accountLines({ account, fullName, active, exists, groups, externalIds, misses }: AccountLookup): string[] {
  const facts = compact([
    !exists && `does not exist (there is no ${userRef(account)})`,
    fullName && show(fullName),
    active !== null && (active ? 'active' : 'inactive, so nobody can log in to it'),
    externalIds.length === 0 && 'no external IDs',
  ]);
  return [
    ...wrap(`Account ${account}: ${facts.join(', ')}`.trimEnd()),
    ...externalIds.flatMap(idLines),
    ...(groups?.length ? wrap(groups.map(({ name }) => show(name)).join(', '), '  groups:      ', '    ') : []),
    ...misses.flatMap(({ message }) => adviceLines(message, '  problem:     ', '    ')),
  ];
}

/** Each fix is given once, even if it helps several logins or a problem above has its command. */
function fixesOf({ logins }: LookupResult, shownMisses: Miss[]): Advice[] {
  const shownCommands = shownMisses.flatMap(({ message }) => message.commands);
  const fixes = compact(logins.map(({ fix }) => fix));
  return uniqBy(fixes, (fix) => fix.toJSON()).filter(
    ({ commands }) => !commands.some((command) => shownCommands.includes(command)),
  );
}

export function lookupLines(result: LookupResult, colours: Colours): Iterable<string> {
  // If an email address was found, the same text is only shown as a name where there is such an external ID.
  const keys = result.keys.filter(({ match, misses }) => match || misses.length > 0 || result.emails.length === 0);
  const keyMisses = keys.flatMap(({ misses }) => misses);
  const isUnknown = result.accounts.length + keyMisses.length === 0;
  const otherMisses = (misses: Miss[]): Miss[] =>
    misses.filter(({ path }) => !keyMisses.some((miss) => miss.path === path));
  return sections(
    [
      ...(isUnknown ? ['No account has this username, external ID or email address.'] : []),
      ...result.emails.flatMap(({ email, key, account }) =>
        sentenceLines(`the email address ${quote(email ?? '')} is on ${quote(key)} (account ${account})`),
      ),
      ...result.logins.flatMap(({ message }) => sentenceLines(message)),
    ],
    ...result.accounts.map((account) => accountLines({ ...account, misses: otherMisses(account.misses) })),
    withHeading(
      'External IDs that Gerrit looks up:',
      keys.flatMap((key) => keyLines(key, colours)),
    ),
    withHeading(colours.bold('What to do:'), fixesOf(result, keyMisses).flatMap(itemLines)),
    noticeLines(result.notices),
    checkedLines(result),
  );
}
