import { compact, uniq } from 'es-toolkit';
import { isLive, isReadable } from '../../gerrit/note.js';
import type { Draft, NoteHistory } from '../act/draft.js';

/** The accounts that Gerrit's search would find by other keys or emails than they have now. */
export function accountsToReindex({ histories, accounts, stored: { context } }: Draft): number[] {
  const isOnlyMigrated = ({ original, latest }: NoteHistory): boolean =>
    original !== undefined &&
    original.content === latest?.content &&
    isReadable(original) &&
    isLive(original, context.mode);
  const touched = histories
    .filter((history) => !isOnlyMigrated(history))
    .flatMap(({ original, latest }) => compact([original, latest]).filter(isReadable))
    .map(({ content }) => content.account);
  return uniq([...touched, ...accounts.edited.keys()])
    .filter((account) => context.accountExists(account) !== false)
    .sort((left, right) => left - right);
}
