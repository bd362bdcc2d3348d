import { distinct, flatMap } from '../../../base/collections.js';
import type { AdministratorsVerdict } from '../../../check/administrators.js';
import type { Sites } from '../../../gerrit/login/compare.js';
import type { ReadableNote } from '../../../gerrit/note.js';
import { accountsOf } from '../../../gerrit/note.js';
import { judgeAdministratorsWith } from '../../../people/administrators.js';
import { accountSource, accountsIn } from '../../../site/accounts/accounts.js';
import { notesNearAccounts } from '../../../site/index/near-accounts.js';
import { settingsSwitchOf } from '../../../site/settings/switch.js';
import type { OpenEdit } from '../../load/load.js';
import type { EditToJudge } from '../batch-checks.js';
import { sitesOf } from './comparison.js';

/** Reads the notes of these accounts from a tree, and the notes that could block their logins. */
async function notesNear({ usersIndex, owners }: OpenEdit, accounts: number[], tree?: string): Promise<ReadableNote[]> {
  if ('unavailable' in usersIndex) return [];
  const people = flatMap(accounts, (account) => owners?.peopleOf(account) ?? []);
  const emails = distinct(people.map(({ email }) => email));
  return notesNearAccounts(usersIndex, tree ?? usersIndex.tree, accounts, emails);
}

/** Reads these accounts from the old tree and the final one, so that the result does not depend on the batches. */
async function readSites({ site, loaded, edited }: EditToJudge, accounts: number[], newTree?: string): Promise<Sites> {
  const before = await notesNear(loaded, accounts);
  const after = await notesNear(loaded, accounts, newTree);
  const stored = accountSource(await accountsIn(site).read([...accounts, ...accountsOf(before), ...accountsOf(after)]));
  return sitesOf(
    site,
    loaded,
    { notes: before, accounts: stored },
    { notes: after, accounts: accountSource(edited.accounts, stored) },
  );
}

export async function administratorsAfter(
  edit: EditToJudge,
  newTree: string | undefined,
): Promise<AdministratorsVerdict> {
  const { site, loaded, edited, checks } = edit;
  if (!settingsSwitchOf(site) && !checks.effects.locksSomebodyOut) return { harms: [], working: [], notices: [] };
  return judgeAdministratorsWith(loaded.owners, {
    site,
    survivorOf: (account) => edited.survivorOf(account),
    async read(accounts) {
      const sites = await readSites(edit, accounts, newTree);
      return () => sites;
    },
  });
}
