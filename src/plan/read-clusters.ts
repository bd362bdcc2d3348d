import { compact, unionBy } from 'es-toolkit';
import { FIX } from '../advice/edit.js';
import { CannotRun } from '../base/errors.js';
import { readGroupChanges } from '../check/access-facts.js';
import type { Findings } from '../check/findings.js';
import { createNotesCheck } from '../check/notes-check.js';
import { chooseMode, inMode, MODE_IS_NEEDED } from '../edit/open/mode.js';
import { draftContextOf, type OpenSite } from '../edit/open/open.js';
import { NOT_SCANNED, scanTree } from '../edit/open/scan.js';
import type { Step } from '../edit/step.js';
import type { FinalMode } from '../gerrit/mode.js';
import { accountsOf, byPath, pathOfNote } from '../gerrit/note.js';
import { entriesIn } from '../gerrit/service-user-db.js';
import { linkOfKey } from '../gerrit/site-state.js';
import type { AccountChange } from '../harm/restrictions.js';
import type { Fault } from '../rules/faults.js';
import { RULES } from '../rules/table.js';
import { groupsIn } from '../site/accounts/groups.js';
import type { Site } from '../site/site.js';
import { clustersOf } from './clusters.js';
import type { PlanContext, PlanPeople } from './solve/trial.js';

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
  const {
    site,
    notes: state,
    users,
    branches: [{ tip }],
  } = opened;
  const mode = state ? await chooseMode(site, tip, to, async () => true) : inMode(site.mode);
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
  const serviceUsers = 'unavailable' in users ? [] : entriesIn(opened.serviceUsers.bytes).map(({ entry }) => entry);
  const links = [...serviceUsers.map((name) => linkOfKey(`username:${name}`)), ...(people?.links ?? [])];
  if (!('unavailable' in users)) await users.loadAround(links);
  const notes = unionBy(scanned.nearFaults, 'unavailable' in users ? [] : users.related(links), pathOfNote).sort(
    byPath,
  );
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
