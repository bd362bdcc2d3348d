import { compact } from 'es-toolkit';
import { ascending } from '../../base/collections.js';
import { accountsOf } from '../../gerrit/note.js';
import { type Draft, isOnlyMigrated } from '../act/draft.js';

/** The accounts that Gerrit's search would find by other keys or emails than they have now. */
export function accountsToReindex({ histories, accounts, stored: { context } }: Draft): number[] {
  const touched = histories
    .filter((history) => !isOnlyMigrated(history, context.mode))
    .flatMap(({ original, latest }) => compact([original, latest]));
  return ascending([...accountsOf(touched), ...accounts.edited.keys()]).filter(
    (id) => context.accountExists(id) !== false,
  );
}
