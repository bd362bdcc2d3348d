import type { AccountLookup, KeyLookup, LookupResult, StoredId } from '../lookup/lookup.js';
import { count, quote, show } from '../text.js';
import { checkedLines, noticeLines } from './findings-text.js';
import type { Colours } from './output.js';

function keyLines({ key, noteIds, match, misses }: KeyLookup, colours: Colours): string[] {
  const why = misses.length > 0 ? misses.map(({ message }) => message) : ['no note has this key, in any spelling'];
  return [
    `${colours.bold(show(key))}: ${match ? colours.green('found') : colours.red('not found')}`,
    `  note id ${noteIds.join(' or ')}`,
    ...(match ? [`stored as ${quote(match.key)} on account ${match.account}, at ${show(match.path)}`] : why).map(
      (line) => `  ${line}`,
    ),
  ];
}

function idLine({ key, email, hasPassword }: StoredId): string {
  return [`  ${show(key)}`, email && `email ${show(email)}`, hasPassword && 'has a password']
    .filter(Boolean)
    .join(', ');
}

function accountLines({ account, externalIds, misses }: AccountLookup, colours: Colours): string[] {
  return [
    `${colours.bold(`account ${account}`)}: ${count(externalIds.length, 'external ID')}`,
    ...externalIds.map(idLine),
    ...misses.map(({ message }) => `  ${message}`),
  ];
}

export function lookupLines(result: LookupResult, colours: Colours): string[] {
  return [
    ...result.keys.flatMap((key) => keyLines(key, colours)),
    ...result.accounts.flatMap((account) => accountLines(account, colours)),
    ...checkedLines(result),
    ...noticeLines(result.notices),
  ];
}
