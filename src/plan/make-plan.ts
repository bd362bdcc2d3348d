// This folder implements `idguard plan`, in three steps: clusters.ts groups the notes into clusters, solve/ works out the
// entries for each cluster, and file/ writes the entries as text.

import { sortBy, uniq } from 'es-toolkit';
import type { Advice } from '../base/messages.js';
import { addMissingAccountsNotice, auditAllProjects } from '../check/check-repository.js';
import { MOST_ACCOUNTS_SHOWN } from '../check/evidence.js';
import { Findings } from '../check/findings.js';
import { auditServiceUsers } from '../check/service-users.js';
import { settingsNotices } from '../check/settings.js';
import { freeName, type OpenSite, openSite } from '../edit/open/open.js';
import { adviceOnStoppedEdits } from '../edit/record/stopped.js';
import type { AccountSummary } from '../gerrit/account.js';
import type { FinalMode } from '../gerrit/key.js';
import { accountOf, accountsOf, isReadable, nameIn } from '../gerrit/note.js';
import { accountSummaries } from '../site/accounts/account-summaries.js';
import { groupsIn } from '../site/accounts/groups.js';
import type { Site } from '../site/site.js';
import { mapLoaded } from '../site/stored-state.js';
import { divergedRefNotices, tipToWorkOn } from '../site/tip.js';
import { readClusters } from './clusters.js';
import { isOpen, KINDS, type PlanEntry, type PlanEntryKind } from './entry.js';
import { entriesWithoutRemedy, serviceUserEntries, serviceUserRepairs } from './solve/entries.js';
import { solve } from './solve/solve.js';
import { type PlanContext, type PlanPeople, Trial } from './solve/trial.js';

export interface PlanRequest {
  to?: FinalMode;
  /** The kinds of entry whose first choice is taken without asking (`--accept`). */
  accept?: PlanEntryKind[];
  /** Returns the notices about new settings, and the people of an export. It may load the whole site. */
  extend?(opened: OpenSite): Promise<{ notices: Advice[]; people?: PlanPeople }>;
}

export interface Plan {
  base: string;
  to: FinalMode | undefined;
  people: Pick<PlanPeople, 'summary' | 'describe'> | undefined;
  /** The entries that need a decision come first, sorted by kind. */
  entries: PlanEntry[];
  accounts: Map<number, AccountSummary>;
  /** Records which rules were checked and which were skipped. */
  findings: Findings;
}

/** The number is limited because each summary takes a few lookups, and nobody would read more. */
const MOST_SUMMARIES = 20_000;

async function findEntries(context: PlanContext, findings: Findings): Promise<PlanEntry[]> {
  const { site, notes: state, clusters, clusteredNotes: notes } = context;
  if (!state) {
    await auditServiceUsers(findings, context.branches[0]);
    const finished = (trial: Trial): PlanEntry[] => (trial.finish() ? serviceUserEntries(trial) : []);
    return (await mapLoaded(clusters, (cluster) => finished(new Trial(context, cluster)))).flat();
  }
  // Loading these now saves solving each cluster again.
  await state.loadAround([], accountsOf(notes));
  const names = notes.filter(isReadable).filter(({ content }) => content.scheme);
  await mapLoaded(names, (note) => freeName(context, nameIn(note), accountOf(note)));
  const solved = (await mapLoaded(clusters, (cluster) => solve(context, cluster))).flat();
  addMissingAccountsNotice(findings);
  findings.notices.push(...groupsIn(site).noticesIfMissing('the plan cannot show which groups an account is in'));
  await auditAllProjects(findings, state);
  const ofPeople = context.people?.remainingEntries(context, solved) ?? [];
  return [...solved, ...entriesWithoutRemedy(context, solved), ...ofPeople];
}

/** Loads the account details that the plan prints in the comments of these entries. */
async function summariesFor({ site, users, serviceUsers }: OpenSite, entries: PlanEntry[]): Promise<Plan['accounts']> {
  if ('unavailable' in users) return new Map();
  const shown = entries.filter((entry) => !entry.isRepairedByFix);
  const ids = uniq(shown.flatMap(({ accounts }) => accounts.slice(0, MOST_ACCOUNTS_SHOWN))).slice(0, MOST_SUMMARIES);
  const summaries = await accountSummaries(site, users, ids);
  for (const summary of summaries.values()) summary.serviceUser = serviceUsers.of(summary.notes)?.entry;
  return summaries;
}

function acceptFirstChoice(entry: PlanEntry, kinds: PlanEntryKind[]): PlanEntry {
  const [first] = entry.choices;
  return first && kinds.includes(entry.kind) ? { ...entry, actions: [...entry.actions, first], choices: [] } : entry;
}

function inPlanOrder(entries: PlanEntry[]): PlanEntry[] {
  const rankOf = (entry: PlanEntry): number => (isOpen(entry) ? KINDS.indexOf(entry.kind) : KINDS.length);
  return sortBy(entries, [rankOf, ({ actions }) => actions.length === 0, ({ accounts }) => accounts[0] ?? 0]);
}

/** Finds the errors of a site. An error with one safe fix gets an automatic step, and the others get choices. */
export async function makePlan(site: Site, request: PlanRequest): Promise<Plan> {
  const { to = site.pendingMigrationMode, accept = [], extend } = request;
  // All-Projects has no notes to migrate.
  const tip = await tipToWorkOn(site, to === undefined);
  const opened = { ...(await openSite(tip)), migratesTo: to };
  const { notices = [], people } = (await extend?.(opened)) ?? {};
  const findings = new Findings(site);
  findings.notices.push(
    ...divergedRefNotices(tip),
    ...(await adviceOnStoppedEdits(site)),
    ...settingsNotices(site),
    ...notices,
  );
  const found = await findEntries(await readClusters(opened, findings, people), findings);
  const entries = inPlanOrder(
    [...found, ...serviceUserRepairs(findings, found)].map((each) => acceptFirstChoice(each, accept)),
  );
  const accounts = await summariesFor(opened, entries);
  return { base: tip.commit.oid, to, people, entries, accounts, findings };
}
