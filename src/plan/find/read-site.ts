// This folder loads the notes, accounts and people that a plan needs, and groups them into clusters.

import { union } from 'es-toolkit';
import { Findings } from '../../check/findings.js';
import type { OpenBranch } from '../../edit/load/branch.js';
import { loadInAllProjects, needsOf, openUsers, readNeeded } from '../../edit/load/load.js';
import { scanTree } from '../../edit/load/scan.js';
import { migrationOf } from '../../edit/needs.js';
import type { EditRequest } from '../../edit/request.js';
import type { Note } from '../../gerrit/note.js';
import { EXTERNAL_IDS_REF } from '../../gerrit/refs.js';
import { Owners } from '../../people/owners.js';
import { Snapshot } from '../../people/snapshot.js';
import type { Fault } from '../../rules/faults.js';
import { RULES } from '../../rules/table.js';
import type { LoadedSite } from './context.js';
import { needsOfClustered } from './people.js';

/** All that a plan is made from. */
export interface PlannedSite {
  loaded: LoadedSite;
  /** The faults of account.config files. */
  accountFaults: Fault[];
  /** Records which rules were checked and which were skipped. */
  findings: Findings;
}

/**
 * Reads what `fix` and `migrate` need, every note that has an error, and the accounts of the people in the export who
 * may conflict with somebody.
 */
async function readAllUsers(branch: OpenBranch, request: EditRequest): Promise<PlannedSite> {
  const { site } = branch;
  const users = await openUsers(branch, request);
  const { check } = users;
  const { common } = request.actions;
  const snapshot = request.people && new Snapshot();
  const accountFaults: Fault[] = [];
  const withErrors: Note[] = [];
  const scanned = await scanTree(check, migrationOf(common), { observer: snapshot }, (fault) => {
    if (RULES[fault.rule].account) accountFaults.push(fault);
    if (!fault.group && (site.severityOf(fault) === 'error' || fault.fix.newKey)) withErrors.push(...fault.notes);
  });
  const owners = request.people && snapshot && new Owners(request.people, snapshot, site.logins);
  const faulty = union(scanned.faulty, withErrors);
  const needs = needsOf(common, users.serviceUsers).concat(owners ? needsOfClustered(owners) : []);
  const stored = await readNeeded(users, needs, { ...scanned, faulty });
  return { loaded: { ...users.afterScan(scanned, owners), stored }, accountFaults, findings: check.findings };
}

export async function readSite(branch: OpenBranch, request: EditRequest): Promise<PlannedSite> {
  if (branch.tip.ref === EXTERNAL_IDS_REF) return readAllUsers(branch, request);
  return { loaded: await loadInAllProjects(branch, request), accountFaults: [], findings: new Findings(branch.site) };
}
