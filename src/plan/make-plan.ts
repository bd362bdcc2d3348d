// This folder implements `idguard plan`, in three steps: find/ groups the notes into clusters, solve/ works out the
// entries for each cluster, and file/ writes the entries as text.

import { sortBy } from 'es-toolkit';
import { Advice } from '../base/advice.js';
import { CannotRun } from '../base/errors.js';
import { readGroupChanges } from '../check/access-facts.js';
import { addMissingAccountsNotice, auditAllProjects } from '../check/check-repository.js';
import type { Findings } from '../check/findings.js';
import { auditServiceUsers } from '../check/service-users.js';
import { settingsNotices } from '../check/settings.js';
import { openBranch } from '../edit/load/branch.js';
import { MODE_IS_NEEDED } from '../edit/load/mode.js';
import { adviceOnStoppedEdits } from '../edit/record/stopped.js';
import type { AccountSummary } from '../gerrit/account.js';
import type { FinalMode } from '../gerrit/mode.js';
import { accountsOf } from '../gerrit/note.js';
import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import type { AccountChange } from '../harm/restrictions.js';
import { loginNotices, partialExportNotices } from '../people/notices.js';
import type { ExportSummary, PeopleFile } from '../people/person.js';
import { accountsIn } from '../site/accounts/accounts.js';
import { groupsIn } from '../site/accounts/groups.js';
import { pendingMigrationMode } from '../site/settings/switch.js';
import type { Site } from '../site/site.js';
import { divergedRefNotices, type Tip, tipToWorkOn } from '../site/tip.js';
import { isOpen, KINDS, type PlanEntry, type PlanEntryKind } from './entry.js';
import { clustersOf } from './find/clusters.js';
import { contextOf, type PlanContext } from './find/context.js';
import { partitionPeople } from './find/people.js';
import { type PlanInputs, readSite } from './find/read-site.js';
import { summariesFor } from './find/summaries.js';
import { adviceForRemainingPeople } from './solve/people/advice.js';
import { entriesForUnclusteredPeople } from './solve/people/unclustered.js';
import { serviceUserEntries } from './solve/service-users.js';
import { solve } from './solve/solve.js';
import { Trial } from './solve/trial.js';
import {
  entriesFixedByMigration,
  entriesRepairedByFix,
  orphanedEmails,
  serviceUserRepairs,
} from './solve/without-edits.js';

export interface PlanRequest {
  to?: FinalMode;
  /** The kinds of entry whose first choice is taken without asking (`--accept`). */
  accept?: PlanEntryKind[];
  people?: PeopleFile;
}

export interface Plan {
  base: string;
  to: FinalMode | undefined;
  read: ExportSummary | undefined;
  /** The entries that need a decision come first, sorted by kind. */
  entries: PlanEntry[];
  accounts: Map<number, AccountSummary>;
  /** Records which rules were checked and which were skipped. */
  findings: Findings;
}

/** If none of these changes leaves a group, all the accounts have the same groups. */
const changesAmong = (accounts: number[]): AccountChange[] =>
  accounts.map((from, place) => ({ from, to: accounts.at(place - 1) as number }));

async function entriesInAllUsers(site: Site, context: PlanContext, inputs: PlanInputs): Promise<PlanEntry[]> {
  const { loaded, accountFaults, findings } = inputs;
  const [clustered, unclustered] = partitionPeople(loaded);
  const clusters = clustersOf(context, clustered);
  const mayBeMerged = clusters.map(({ notes }) => accountsOf(notes)).filter(({ length }) => length > 1);
  await accountsIn(site).addSettings(context.stored.accounts, mayBeMerged.flat());
  const { harmsOf: restrictionsEnded } = await readGroupChanges(site, mayBeMerged.flatMap(changesAmong));
  const solved = clusters.flatMap((cluster) => solve({ ...context, restrictionsEnded }, cluster));
  addMissingAccountsNotice({ accounts: accountsIn(site), findings });
  findings.notices.push(...groupsIn(site).noticesIfMissing('the plan cannot show which groups an account is in'));
  await auditAllProjects(findings, 'unavailable' in loaded.usersIndex ? undefined : loaded.usersIndex);
  const unclusteredEntries = entriesForUnclusteredPeople(context, unclustered);
  return [
    ...solved,
    ...orphanedEmails(accountFaults),
    ...entriesFixedByMigration(context, site),
    ...entriesRepairedByFix(context, solved),
    ...unclusteredEntries,
    ...adviceForRemainingPeople(context, [...solved, ...unclusteredEntries]),
  ];
}

async function entriesInAllProjects(tip: Tip, context: PlanContext, { findings }: PlanInputs): Promise<PlanEntry[]> {
  await auditServiceUsers(findings, findings.site, tip.commit);
  const trials = clustersOf(context, []).map((cluster) => new Trial(context, cluster));
  return trials.flatMap((trial) => (trial.finish() ? serviceUserEntries(trial) : []));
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
export async function makePlan(
  site: Site,
  { to = pendingMigrationMode(site), accept = [], people }: PlanRequest,
): Promise<Plan> {
  // All-Projects has no notes to migrate.
  const tip = await tipToWorkOn(site, () => to === undefined);
  const inputs = await readSite(openBranch(site, tip), { to, people });
  const { loaded, findings } = inputs;
  if (!loaded.mode.forActions && findings.modeEvidence.total > 0) throw new CannotRun(MODE_IS_NEEDED);
  findings.notices.push(
    ...(people?.exportProblem ? [new Advice(`${people.exportProblem}. "apply" refuses this export`)] : []),
    ...partialExportNotices(loaded.owners),
    ...divergedRefNotices(tip),
    ...(await adviceOnStoppedEdits(site)),
    ...loaded.mode.notices,
    ...settingsNotices(site),
    ...loginNotices(site, loaded.owners),
  );

  const context = await contextOf(site, loaded, to);
  site.showProgress('working out the choices');
  const found = await (tip.ref === EXTERNAL_IDS_REF
    ? entriesInAllUsers(site, context, inputs)
    : entriesInAllProjects(tip, context, inputs));
  const entries = inPlanOrder(
    [...found, ...serviceUserRepairs(findings, found)].map((each) => acceptFirstChoice(each, accept)),
  );
  return {
    base: tip.commit.oid,
    to,
    read: people?.read,
    entries,
    accounts: await summariesFor(site, loaded, entries),
    findings,
  };
}
