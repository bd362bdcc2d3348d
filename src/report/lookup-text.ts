import { Advice } from '../base/advice.js';
import { count, quote, show } from '../base/text.js';
import { adviceLines, wrap } from '../base/wrap.js';
import { userRef } from '../gerrit/refs.js';
import type { AccountLookup, KeyLookup, LoginLookup, LookupResult, Miss, StoredId } from '../lookup/types.js';
import { checkedLines } from './findings-text.js';
import { noticeLines } from './layout.js';
import type { Colours } from './output.js';

function keyLines({ key, noteIds, match, misses }: KeyLookup, colours: Colours): string[] {
  const isHiddenOnly = misses.some(({ untilRestart }) => untilRestart !== undefined);
  const verdict = match
    ? colours.green('found')
    : colours.red(isHiddenOnly ? 'hidden, and lost at the next restart' : 'not found');
  const why =
    misses.length > 0 ? misses.map(({ message }) => message) : [new Advice('no note has this key, in any spelling')];
  const details = match
    ? [new Advice(`stored as ${quote(match.key)} on account ${match.account}, at ${show(match.path)}`)]
    : why;
  return [
    `${colours.bold(show(key))}: ${verdict}`,
    ...wrap(`note id ${noteIds.join(' or ')}`, '  '),
    ...details.flatMap((detail) => adviceLines(detail, '  ')),
  ];
}

function idLines({ key, email, hasPassword }: StoredId): string[] {
  return wrap(
    [show(key), email && `email ${show(email)}`, hasPassword && 'has a password'].filter(Boolean).join(', '),
    '  ',
  );
}

function accountLines({ account, fullName, active, exists, groups, externalIds, misses }: AccountLookup): string[] {
  const facts = [
    !exists && `does not exist, as there is no ${userRef(account)}`,
    fullName && show(fullName),
    active !== null && (active ? 'active' : 'inactive, so it cannot log in'),
    count(externalIds.length, 'external ID'),
  ];
  return [
    ...wrap(`account ${account}: ${facts.filter(Boolean).join(', ')}`),
    ...externalIds.flatMap(idLines),
    ...(groups?.length ? wrap(groups.map(({ name }) => show(name)).join(', '), '  groups: ', '    ') : []),
    ...misses.flatMap(({ message }) => adviceLines(message, '  ')),
  ];
}

/** Several ways in that one command mends get it once, after the last. */
function loginLines(logins: LoginLookup[], told: Advice[]): string[] {
  const toldCommands = told.flatMap(({ commands }) => commands);
  return logins.flatMap(({ message, fix }, place) => {
    const isRepeated =
      fix?.commands.some((command) => toldCommands.includes(command)) ||
      logins.slice(place + 1).some((later) => later.fix?.toJSON() === fix?.toJSON());
    return [...wrap(message), ...(fix && !isRepeated ? adviceLines(fix, '  fix ', '      ') : [])];
  });
}

export function lookupLines(result: LookupResult, colours: Colours): string[] {
  // An address is no name, unless some key says otherwise.
  const keys = result.keys.filter(({ match, misses }) => match || misses.length > 0 || result.emails.length === 0);
  const told = keys.flatMap(({ misses }) => misses);
  const untold = (misses: Miss[]): Miss[] => misses.filter(({ path }) => !told.some((miss) => miss.path === path));
  return [
    ...keys.flatMap((key) => keyLines(key, colours)),
    ...result.emails.flatMap(({ email, key, account }) =>
      wrap(`${show(email ?? '')}: found on ${quote(key)} (account ${account})`),
    ),
    ...result.accounts.flatMap((account) => accountLines({ ...account, misses: untold(account.misses) })),
    ...loginLines(
      result.logins,
      told.map(({ message }) => message),
    ),
    ...checkedLines(result),
    ...noticeLines(result.notices),
  ];
}
