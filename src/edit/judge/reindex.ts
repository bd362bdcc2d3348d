import { compact, uniq } from 'es-toolkit';
import { isReadable } from '../../gerrit/note.js';
import { type Draft, isOnlyMigrated } from '../act/draft.js';

/** The accounts that Gerrit's search would find by other keys or emails than they have now. */
export function accountsToReindex({ histories, accounts, stored: { context } }: Draft): number[] {
  const touched = histories
    .filter((history) => !isOnlyMigrated(history, context.mode))
    .flatMap(({ original, latest }) => compact([original, latest]).filter(isReadable))
    .map(({ content }) => content.account);
  return uniq([...touched, ...accounts.edited.keys()])
    .filter((account) => context.accountExists(account) !== false)
    .sort((left, right) => left - right);
}
