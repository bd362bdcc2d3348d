import { unionBy } from 'es-toolkit';
import { groupBy } from '../base/collections.js';
import { CannotRun } from '../base/messages.js';
import { readGroupChanges } from '../check/access-facts.js';
import type { Findings } from '../check/findings.js';
import { chooseMode, MODE_IS_NEEDED } from '../edit/open/mode.js';
import type { OpenSite } from '../edit/open/open.js';
import { scanTree } from '../edit/open/scan.js';
import { accountsOf, byPath, type Note, pathOfNote } from '../gerrit/note.js';
import { type Link, linkOfKey, linksOf } from '../gerrit/site-state.js';
import type { AccountChange } from '../harm/restrictions.js';
import { groupsIn } from '../site/accounts/groups.js';
import { Clusters } from '../site/notes/in-memory.js';
import type { Somebody } from './entry.js';
import type { Cluster, PlanContext, PlanPeople } from './solve/trial.js';

/** Groups the items that share a link, directly or through other items. */
export function connected<T>(items: T[], linksOf: (item: T) => unknown[]): T[][] {
  const clusters = new Clusters();
  const numbers = new Map<unknown, number>();
  const numberOf = (link: unknown): number => numbers.get(link) ?? numbers.set(link, numbers.size).size - 1;
  const nodes = new Map(items.map((item) => [item, clusters.join(linksOf(item).map(numberOf))]));
  return [...groupBy(items, (item) => clusters.rootOf(nodes.get(item) as number)).values()];
}

/** `people` has each person's links. */
function clustersOf(notes: Note[], serviceUsers: string[], people: Map<Somebody, Link[]>): Cluster[] {
  const linksOfItem = (item: Note | Somebody | string): Link[] =>
    typeof item === 'string' ? [linkOfKey(`username:${item}`)] : (people.get(item) ?? linksOf(item as Note));
  const groups = connected([...notes, ...serviceUsers, ...people.keys()], (item) => linksOfItem(item).map(String));
  return groups.map((group) => {
    const own = group.filter((item) => typeof item !== 'string' && !people.has(item)) as Note[];
    const persons = group.filter((item) => people.has(item as Somebody)) as Somebody[];
    return { notes: own.sort(byPath), serviceUsers: group.filter((item) => typeof item === 'string'), people: persons };
  });
}

/** If none of these changes leaves a group, all the accounts have the same groups. */
const changesAmong = (accounts: number[]): AccountChange[] =>
  accounts.map((from, place) => ({ from, to: accounts.at(place - 1) as number }));

/** Works on every note that has an error, on the service users, and on the people who may conflict with somebody. */
export async function readClusters(opened: OpenSite, findings: Findings, people?: PlanPeople): Promise<PlanContext> {
  const { site, base } = opened;
  const users = 'unavailable' in opened.users ? undefined : opened.users;
  const mode = await chooseMode(opened);
  const scanned = await scanTree({ ...opened, mode }, findings, true);
  if (!mode.forActions && findings.modeEvidence.total > 0) throw new CannotRun(MODE_IS_NEEDED);
  if (mode.notice) findings.notices.push(mode.notice);

  site.showProgress('working out the choices');
  const serviceUsers = users ? opened.serviceUsers.names : [];
  const links = [...serviceUsers.map((name) => linkOfKey(`username:${name}`)), ...(people?.links ?? [])];
  await users?.loadAround(links);
  const notes = unionBy(scanned.nearFaults ?? [], base.related(links), pathOfNote).sort(byPath);
  const clusters = clustersOf(notes, serviceUsers, people?.matching(new Set(accountsOf(notes))) ?? new Map());
  const mayBeMerged = opened.notes
    ? clusters.map((cluster) => accountsOf(cluster.notes)).filter(({ length }) => length > 1)
    : [];
  return {
    ...opened,
    ...scanned,
    mode,
    extension: people,
    people,
    clusters,
    clusteredNotes: notes,
    rules: site.ruleContext(opened.migratesTo ?? mode.forActions ?? site.mode, (account) => base.exists(account)),
    administrators: await groupsIn(site).administratorAccounts(),
    restrictionsEnded: (await readGroupChanges(site, mayBeMerged.flatMap(changesAmong))).harmsOf,
  };
}
