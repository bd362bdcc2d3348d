import { groupBy } from '../../base/collections.js';
import type { AccountSummary } from '../../gerrit/account.js';
import { accountOf, type ReadableNote } from '../../gerrit/note.js';
import { isStray } from '../../gerrit/placement.js';
import { commitFrom } from '../../git/commit.js';
import { COMMITS, type ObjectStore, type ObjectVisitor } from '../../git/objects.js';
import type { Site } from '../site.js';
import type { Accounts } from './accounts.js';
import { groupsIn } from './groups.js';

/** Returns the time of each account's first commit, in seconds. It is left out if a shallow clone lacks that commit. */
export async function creationTimes(objects: ObjectStore, tips: Map<number, string>): Promise<Map<number, number>> {
  const times = new Map<number, number>();
  for (let level = [...tips]; level.length > 0; ) {
    const parents: [number, string][] = [];
    const current = level;
    const visit: ObjectVisitor = (object, place) => {
      const [account, oid] = current[place] as [number, string];
      const {
        time,
        parents: [parent],
      } = commitFrom(object, oid);
      if (parent) parents.push([account, parent]);
      else times.set(account, time);
    };
    await objects.read(
      level.map(([, oid]) => oid),
      COMMITS,
      visit,
      () => {},
    );
    level = parents;
  }
  return times;
}

/**
 * Collects the details that an admin would otherwise look up in Gerrit. `notes` must include all the accounts' notes.
 */
export async function accountSummaries(
  site: Site,
  accounts: Accounts,
  ids: number[],
  notes: ReadableNote[],
): Promise<Map<number, AccountSummary>> {
  const [stored, secrets, groups, times] = await Promise.all([
    accounts.read(ids),
    accounts.readSecrets(ids),
    groupsIn(site).of(ids),
    creationTimes(site.repository.objects, accounts.refs.commitsOf(new Set(ids))),
  ]);
  const notesOf = groupBy(
    notes.filter((note) => !isStray(note)),
    accountOf,
  );
  const summaryOf = (id: number): AccountSummary => ({
    id,
    config: stored.get(id)?.config,
    notes: notesOf.get(id) ?? [],
    groups: (groups.get(id) ?? []).map(({ name }) => name),
    sshKeys: secrets.get(id)?.sshKeys.length ?? 0,
    hasToken: Boolean(secrets.get(id)?.tokens.length),
    createdAt: times.get(id),
  });
  return new Map(ids.map((id) => [id, summaryOf(id)]));
}
