import { compact } from 'es-toolkit';
import { groupBy } from '../../base/collections.js';
import { LoginSite } from '../../gerrit/login/login-site.js';
import { accountOf, isReadable, type ReadableNote } from '../../gerrit/note.js';
import { isHidden, isLive, isStray } from '../../gerrit/placement.js';
import { type Rehearsal, rehearse } from '../../people/rehearsal.js';
import { accountsIn } from '../../site/accounts/accounts.js';
import type { Site } from '../../site/site.js';
import type { Draft } from '../act/draft.js';
import type { Loaded } from '../load/load.js';
import { migrationOf } from '../needs.js';

/** Where each person's next login lands on the site as the edit leaves it. Undefined without a file of people. */
export async function rehearseResult(
  site: Site,
  { owners, actions, mode }: Loaded,
  draft: Draft,
): Promise<Rehearsal | undefined> {
  if (!owners) return undefined;
  await site.showProgress('rehearsing the logins');
  const [{ snapshot }, accounts] = [owners, accountsIn(site)];
  const survivorOf = (account: number): number => draft.survivorOf(account);
  await accounts.readSecrets(owners.accountsOfClients().flatMap((account) => [account, survivorOf(account)]));
  const replaced = new Set(
    [...draft.stored.notes, ...compact(draft.histories.map(({ original }) => original))].map(({ entry }) => entry.id),
  );
  const edited = new Set([...draft.notes, ...compact(draft.histories.map(({ latest }) => latest))]);
  const notes = [...snapshot.notes.filter(({ entry }) => !replaced.has(entry.id)), ...edited];
  // Without a migration the notes are filed for the site as it is, and the logins still go by the mode that is to come.
  const laterMode = migrationOf(actions) ?? (site.settings.mode.source === 'default' ? mode.judgedBy : site.mode);
  const result = new LoginSite(
    notes.filter((note) => !isHidden(note)),
    accounts.loginContext(
      { logins: site.logins, mode: laterMode },
      (id) => draft.accounts.get(id) ?? snapshot.accounts.get(id),
    ),
  );
  const unfound = notes.filter(isReadable).filter((note) => !isStray(note) && !isLive(note, laterMode));
  const unfoundOf = groupBy(unfound, accountOf);
  const notesOf = (account: number): ReadableNote[] => [
    ...result.ofAccount(account),
    ...(unfoundOf.get(account) ?? []),
  ];
  return rehearse({ siteWith: () => result, notesOf, survivorOf }, owners);
}
