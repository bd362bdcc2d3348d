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
  /** What was checked and skipped. */
  findings: Findings;
}

/** Beyond what `fix` and `migrate` need, a plan reads every note that has an error, and the accounts that people contest. */
async function readUsers(own: OpenBranch, request: EditRequest): Promise<PlannedSite> {
  const { site } = own;
  const users = await openUsers(own, request);
  const { check } = users;
  const { common } = request.actions;
  const snapshot = request.people && new Snapshot();
  const accountFaults: Fault[] = [];
  const withErrors: Note[] = [];
  const scanned = await scanTree(check, migrationOf(common), { observer: snapshot }, (fault) => {
    if (RULES[fault.rule].account) accountFaults.push(fault);
    if (!fault.group && (site.severityOf(fault) === 'error' || fault.fix.claims)) withErrors.push(...fault.notes);
  });
  const owners = request.people && snapshot && new Owners(request.people, snapshot, site.logins);
  const faulty = union(scanned.faulty, withErrors);
  const needs = needsOf(common, users.serviceUsers).concat(owners ? needsOfClustered(owners) : []);
  const stored = await readNeeded(users, needs, { ...scanned, faulty });
  return { loaded: { ...users.afterScan(scanned, owners), stored }, accountFaults, findings: check.findings };
}

export async function readSite(own: OpenBranch, request: EditRequest): Promise<PlannedSite> {
  if (own.tip.ref === EXTERNAL_IDS_REF) return readUsers(own, request);
  return { loaded: await loadInAllProjects(own, request), accountFaults: [], findings: new Findings(own.site) };
}
