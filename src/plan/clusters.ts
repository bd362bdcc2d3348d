import { compact, unionBy } from 'es-toolkit';
import { FIX } from '../advice/edit.js';
import { groupBy } from '../base/collections.js';
import { CannotRun } from '../base/messages.js';
import { readGroupChanges } from '../check/access-facts.js';
import type { Findings } from '../check/findings.js';
import { createNotesCheck } from '../check/notes-check.js';
import { chooseMode, inMode, MODE_IS_NEEDED } from '../edit/open/mode.js';
import { draftContextOf, type OpenSite } from '../edit/open/open.js';
import { convertedToUtf8, NOT_SCANNED, scanTree } from '../edit/open/scan.js';
import type { Step } from '../edit/step.js';
import type { FinalMode } from '../gerrit/key.js';
import { accountsOf, byPath, type Note, pathOfNote } from '../gerrit/note.js';
import { entriesIn } from '../gerrit/service-user-db.js';
import { type Link, linkOfKey, linksOf, type SiteState } from '../gerrit/site-state.js';
import type { AccountChange } from '../harm/restrictions.js';
import { type Fault, RULES } from '../rules/table.js';
import { groupsIn } from '../site/accounts/groups.js';
import { Clusters } from '../site/notes/in-memory.js';
import type { Site } from '../site/site.js';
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
function clustersOf(state: SiteState, notes: Note[], serviceUsers: string[], people: Map<Somebody, Link[]>): Cluster[] {
  const linksOfItem = (item: Note | Somebody | string): Link[] =>
    typeof item === 'string'
      ? [linkOfKey(`username:${item}`)]
      : (people.get(item) ?? linksOf(convertedToUtf8(state, item as Note)));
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

const isBlocking = (site: Site, to: FinalMode | undefined, fault: Fault): boolean =>
  site.severityOf(fault) === 'error' ||
  (fault.rule === 'unreachable-key' && site.isOn(fault.rule)) ||
  (fault.rule === 'service-user-case' && to === 'case-sensitive' && site.isOn(fault.rule)) ||
  (fault.rule === 'duplicate-username' && to !== undefined);

/** Works on every note that has an error, on the service users, and on the people who may conflict with somebody. */
export async function readClusters(
  opened: OpenSite,
  findings: Findings,
  to: FinalMode | undefined,
  people: PlanPeople | undefined,
) {
  const { site, notes: state, branches } = opened;
  const users = 'unavailable' in opened.users ? undefined : opened.users;
  const mode = state ? await chooseMode(site, branches[0].tip, to, async () => true) : inMode(site.mode);
  const accountFaults: Fault[] = [];
  function onFault(fault: Fault): boolean {
    if (RULES[fault.rule].account) accountFaults.push(fault);
    return site.severityOf(fault) === 'error' || fault.fix.newKey !== undefined;
  }
  const check = state && createNotesCheck(findings, state.index, state.reader, mode.forActions);
  const scanned = state && check ? await scanTree(check, state, to, { onFault, checksAccounts: true }) : NOT_SCANNED;
  if (!mode.forActions && findings.modeEvidence.total > 0) throw new CannotRun(MODE_IS_NEEDED);
  findings.notices.push(...mode.notices);

  site.showProgress('working out the choices');
  const serviceUsers = users ? entriesIn(opened.serviceUsers.bytes).map(({ entry }) => entry) : [];
  const links = [...serviceUsers.map((name) => linkOfKey(`username:${name}`)), ...(people?.links ?? [])];
  await users?.loadAround(links);
  const notes = unionBy(scanned.nearFaults, users?.related(links) ?? [], pathOfNote).sort(byPath);
  const stored = {
    ...draftContextOf(opened, mode.forRules, scanned),
    scope: unionBy(notes, scanned.notesToMigrate, pathOfNote),
  };
  const clustered = people?.matching(new Set(accountsOf(notes))) ?? new Map();
  const clusters = clustersOf(stored.base, notes, serviceUsers, clustered);
  const mayBeMerged = state
    ? clusters.map((cluster) => accountsOf(cluster.notes)).filter(({ length }) => length > 1)
    : [];
  const modeAfterPlan = to ?? mode.forActions ?? site.mode;
  const context: PlanContext = {
    stored: { ...stored, mode: mode.forActions ?? modeAfterPlan },
    lastSteps: compact<Step | undefined>([FIX, to && { kind: 'migrate', to }]),
    rules: { ...stored.rules, mode: modeAfterPlan },
    compared: { mode, migratesTo: to, hasNotesToMigrate: scanned.notesToMigrate.length > 0, extension: people },
    people,
    administrators: await groupsIn(site).administratorAccounts(),
    isBlocking: (fault) => isBlocking(site, to, fault),
    restrictionsEnded: (await readGroupChanges(site, mayBeMerged.flatMap(changesAmong))).harmsOf,
  };
  return { context, clusters, notes, clustered, accountFaults };
}
