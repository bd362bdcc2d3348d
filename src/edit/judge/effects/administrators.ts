import type { Advice } from '../../../base/advice.js';
import { distinct, flatMap } from '../../../base/collections.js';
import type { Sites } from '../../../gerrit/login/effects.js';
import { accountsOf, type ReadableNote } from '../../../gerrit/note.js';
import { judgeAdministrators } from '../../../people/administrators.js';
import { accountSource, accountsIn } from '../../../site/accounts/accounts.js';
import { notesNearAccounts } from '../../../site/index/near-accounts.js';
import { settingsSwitchOf } from '../../../site/settings/switch.js';
import type { OpenEdit } from '../../load/load.js';
import { Refusal } from '../../refusal.js';
import type { EditToJudge } from '../batch-checks.js';
import { webLoginOwners } from './batch-effects.js';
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

/** Refuses an edit after which no administrator can log in. Returns a notice if that cannot be determined. */
export async function requireAdministrator(edit: EditToJudge, newTree: string | undefined): Promise<Advice[]> {
  const { site, loaded, edited, checks } = edit;
  if (!settingsSwitchOf(site) && !checks.effects.locksSomebodyOut) return [];
  const { refusal, notices } = await judgeAdministrators({
    site,
    owners: webLoginOwners(loaded),
    survivorOf: (account) => edited.survivorOf(account),
    async read(accounts) {
      const sites = await readSites(edit, accounts, newTree);
      return () => sites;
    },
  });
  if (!refusal) return notices;
  throw new Refusal([...notices, refusal].map(({ text }) => text).join('. So '), ...refusal.commands);
}
