// An edit of many accounts leaves lists in files, so that the commands that follow it stay short.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { shortId } from '../../base/text.js';
import { USER_REFS } from '../../gerrit/refs.js';
import { accessTo } from '../../site/gerrit-access.js';
import { ensureStateDirectory, stateDirectory } from '../../site/state-directory.js';
import type { Tip } from '../../site/tip.js';
import type { EditOutcome, RefMove, RepositoryEdit } from '../outcome.js';
import { transactionOf } from './move-refs.js';

export const MOST_ACCOUNTS_IN_COMMAND = 5;

export const accountMovesOf = ({ moves }: RepositoryEdit): RefMove[] =>
  moves.filter(({ name }) => name.startsWith(USER_REFS));

export function listPath(
  { site, tip }: Pick<EditOutcome, 'site' | 'tip'>,
  name: 'undo' | 'push' | 'reindex' | 'groups',
): string {
  return join(stateDirectory(site.repository.location), `${name}-${shortId(tip.commit.oid)}`);
}

export function saveLists(
  tip: Tip,
  edit: RepositoryEdit,
  { reindex, memberships }: Pick<EditOutcome, 'reindex' | 'memberships'>,
): void {
  const { site } = edit;
  const moves = accountMovesOf(edit);
  const save = (name: Parameters<typeof listPath>[1], text: string): void => {
    ensureStateDirectory(site.repository.location);
    writeFileSync(listPath({ site, tip }, name), text);
  };
  if (reindex.length > MOST_ACCOUNTS_IN_COMMAND) save('reindex', `${reindex.join('\n')}\n`);
  if (moves.length > MOST_ACCOUNTS_IN_COMMAND) save('push', moves.map(({ name }) => `${name}\n`).join(''));
  const access = memberships.length > MOST_ACCOUNTS_IN_COMMAND ? accessTo(site) : undefined;
  if (access)
    save('groups', memberships.map(({ group, account }) => `${access.addMember(group.uuid, account)}\n`).join(''));
  const undone = edit.moves
    .filter(({ name }) => name !== 'HEAD')
    .map(({ name, from, to }) => ({ name, from: to, to: from }));
  if (moves.length > 0) save('undo', transactionOf(undone));
}
