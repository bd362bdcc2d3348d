import { compact } from 'es-toolkit';
import type { Account } from '../../gerrit/account.js';
import { restartedSites } from '../../people/logins.js';
import { type Rehearsal, rehearse } from '../../people/rehearsal.js';
import type { Site } from '../../site/site.js';
import type { Draft } from '../act/draft.js';
import type { Loaded } from '../load/load.js';
import { migrationOf } from '../needs.js';

/** Where each person's next login lands on the site as the edit leaves it. Undefined without a file of people. */
export async function rehearseResult(
  site: Site,
  { owners, accounts, actions, mode }: Loaded,
  draft: Draft,
): Promise<Rehearsal | undefined> {
  if (!owners) return undefined;
  await site.showProgress('rehearsing the logins');
  const { census } = owners;
  const replaced = new Set(
    [...draft.stored.notes, ...compact(draft.histories.map(({ original }) => original))].map(({ entry }) => entry.id),
  );
  const edited = new Set([...draft.notes, ...compact(draft.histories.map(({ latest }) => latest))]);
  const notes = [...census.notes.filter(({ entry }) => !replaced.has(entry.id)), ...edited];
  const configOf = (account: number): Account | undefined =>
    draft.accounts.get(account) ?? census.accounts.get(account);
  const result = restartedSites(site, migrationOf(actions) ?? mode.judgedBy, accounts, configOf)(notes);
  return rehearse(
    () => result,
    owners,
    (account) => draft.heirOf(account),
  );
}
