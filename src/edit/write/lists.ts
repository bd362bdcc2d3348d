// An edit of many accounts saves lists in files, so that the commands that it prints as next steps stay short.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { accessTo, type GerritAccess } from '../../advice/gerrit.js';
import { shellLine } from '../../advice/shell.js';
import { withOpenFile } from '../../base/files.js';
import { shortId } from '../../base/messages.js';
import { USER_REFS } from '../../gerrit/refs.js';
import { ensureStateDirectory, stateDirectory } from '../../site/state-directory.js';
import type { EditOutcome, RefMove, RepositoryEdit } from '../outcome.js';
import type { Membership } from '../trailers.js';

export const MOST_ACCOUNTS_IN_COMMAND = 5;

export const accountMovesOf = ({ moves }: RepositoryEdit): RefMove[] =>
  moves.filter(({ name }) => name.startsWith(USER_REFS));

const LIST_NAMES = ['push', 'reindex', 'groups'] as const;
export type ListName = (typeof LIST_NAMES)[number];

/** The file is named after the edit's own commit, so that no later edit overwrites it. */
export function listPath({ site, moves }: RepositoryEdit, name: ListName | 'report'): string {
  return join(stateDirectory(site.repository.location), `${name}-${shortId(moves[0]?.to ?? '')}`);
}

export const membershipRequests = (access: GerritAccess, memberships: Membership[]): string[][] =>
  memberships.map(({ group, account, isRemoval }) => access.setMember(group.uuid, account, isRemoval));

export function saveLists(edit: RepositoryEdit, { reindex, memberships }: EditOutcome): void {
  const access = accessTo(edit.site);
  const lists: Record<ListName, (string | number)[]> = {
    push: edit.site.isClone ? accountMovesOf(edit).map(({ name }) => name) : [],
    reindex,
    groups: access ? membershipRequests(access, memberships).map(shellLine) : [],
  };
  for (const name of LIST_NAMES) {
    if (lists[name].length <= MOST_ACCOUNTS_IN_COMMAND) continue;
    ensureStateDirectory(edit.site.repository.location);
    writeFileSync(listPath(edit, name), `${lists[name].join('\n')}\n`);
  }
}

/** An edit cannot be run again with --full, so the whole report is saved if the printed one leaves anything out. */
export function saveFullReport(edit: RepositoryEdit, report: Iterable<string>): void {
  ensureStateDirectory(edit.site.repository.location);
  withOpenFile(listPath(edit, 'report'), 'w', (descriptor) => {
    for (const piece of report) writeFileSync(descriptor, piece);
  });
}
