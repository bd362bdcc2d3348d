// This folder loads the notes, accounts and people that a plan needs, and groups them into clusters.

import { compact, union } from 'es-toolkit';
import { Findings } from '../../check/findings.js';
import { inAllProjects } from '../../edit/action.js';
import { fix } from '../../edit/actions/fix.js';
import { migrate } from '../../edit/actions/migrate.js';
import type { OpenBranch } from '../../edit/load/branch.js';
import { inMode } from '../../edit/load/mode.js';
import { openUsers, readNeeded } from '../../edit/load/open-users.js';
import { scanTree } from '../../edit/load/scan.js';
import { needsOfServiceUsers, readAllProjects, refusePeopleInAllProjects } from '../../edit/load/service-users.js';
import type { FinalMode } from '../../gerrit/mode.js';
import type { Note } from '../../gerrit/note.js';
import { EXTERNAL_IDS_REF } from '../../gerrit/refs.js';
import { Owners } from '../../people/owners.js';
import type { PeopleFile } from '../../people/person.js';
import { Snapshot } from '../../people/snapshot.js';
import type { Fault } from '../../rules/faults.js';
import { RULES } from '../../rules/table.js';
import type { LoadedSite } from './context.js';
import { needsOfClustered } from './people.js';

/** All that a plan is made from. */
export interface PlanInputs {
  loaded: LoadedSite;
  /** The faults of account.config files. */
  accountFaults: Fault[];
  /** Records which rules were checked and which were skipped. */
  findings: Findings;
}

/** What a plan is to achieve, besides removing the errors. */
export interface PlanGoal {
  to: FinalMode | undefined;
  people: PeopleFile | undefined;
}

/**
 * Reads every note that has an error or that a migration moves, the usernames of the service users, and the accounts of
 * the people in the export who may conflict with somebody.
 */
async function readAllUsers(branch: OpenBranch, { to, people }: PlanGoal): Promise<PlanInputs> {
  const { site } = branch;
  const users = await openUsers(branch, { migratesTo: to, dependsOnMode: async () => true });
  const { check, mode, serviceUsers } = users;
  const snapshot = people && new Snapshot();
  const accountFaults: Fault[] = [];
  const notesToResolve: Note[] = [];
  const scanned = await scanTree(check, to, { observer: snapshot }, (fault) => {
    if (RULES[fault.rule].account) accountFaults.push(fault);
    if (!fault.group && (site.severityOf(fault) === 'error' || fault.fix.newKey)) notesToResolve.push(...fault.notes);
  });
  const owners = people && snapshot && new Owners(people, snapshot, site.logins);
  const needingAttention = union(scanned.needingAttention, notesToResolve);
  const needs = [needsOfServiceUsers(serviceUsers), ...(owners ? [needsOfClustered(owners)] : [])];
  const stored = await readNeeded(users, needs, { ...scanned, needingAttention });
  const lastActions = compact([fix(), to && migrate(to)]);
  const hasNotesToMigrate = scanned.notesToMigrate.length > 0;
  const loaded = { stored, lastActions, mode, hasNotesToMigrate, serviceUsers, usersIndex: check.index, owners };
  return { loaded, accountFaults, findings: check.findings };
}

export async function readSite(branch: OpenBranch, goal: PlanGoal): Promise<PlanInputs> {
  const { site, tip } = branch;
  if (tip.ref === EXTERNAL_IDS_REF) return readAllUsers(branch, goal);
  refusePeopleInAllProjects(goal.people);
  const { stored, users } = await readAllProjects(branch, (serviceUsers) => [needsOfServiceUsers(serviceUsers)]);
  const lastActions = [inAllProjects(fix())];
  const loaded = {
    stored,
    lastActions,
    mode: inMode(site.mode),
    hasNotesToMigrate: false,
    serviceUsers: stored.serviceUsers,
    usersIndex: users,
  };
  return { loaded, accountFaults: [], findings: new Findings(site) };
}
