import { compact } from 'es-toolkit';
import { LRUCache } from 'lru-cache';
import { subtract } from '../base/collections.js';
import { hasWellFormedPath, isWebLogin } from '../gerrit/note.js';
import { CONFIG_REF } from '../gerrit/refs.js';
import { SERVICE_USER_DB, type ServiceUserDb, serviceUserNames } from '../gerrit/service-user-db.js';
import type { SiteState } from '../gerrit/site-state.js';
import type { Commit } from '../git/commit.js';
import type { ObjectStore } from '../git/objects.js';
import type { TreeEntry } from '../git/tree.js';
import { type Fault, faultsOf } from '../rules/faults.js';
import { rulesOfKind } from '../rules/table.js';
import { openAllUsers } from '../site/other-project.js';
import { findServiceUserDb, readServiceUserDb } from '../site/service-users.js';
import type { Site, Unavailable } from '../site/site.js';
import { mapLoaded } from '../site/stored-state.js';
import type { FaultLocation, Findings } from './findings.js';
import { newFaults } from './new-faults.js';
import { judgeOwners } from './service-user-owners.js';
import { type CheckStep, judgeSteps, singleStep, type UpdateSteps } from './steps.js';

const ENTRY_RULES = rulesOfKind('serviceUser').map(({ rule }) => rule);

/** Finds the faults that an update adds to serviceuser.db. */
export async function judgeServiceUsers(
  findings: Findings,
  site: Site,
  update: UpdateSteps,
  options: ServiceUserOptions = {},
): Promise<void> {
  const store = options.store ?? site.repository.objects;
  const origin = (commit: string | null): FaultLocation => ({
    site,
    ref: CONFIG_REF,
    commit,
    isNew: update.oldTree !== undefined || !options.isAudit,
  });
  // In a series of commits, each step needs the file of its parent and of the old tip again.
  const recent = new LRUCache<string, ServiceUserDb>({ max: 4 });
  const read = async (entry: TreeEntry | undefined): Promise<ServiceUserDb> => {
    const version = `${entry?.mode} ${entry?.oid}`;
    const db = recent.get(version) ?? (await readServiceUserDb(store, entry));
    recent.set(version, db);
    return db;
  };

  const newEntries = new Map<string, string | null>();
  let entries = new Set<string>();
  const judge = async ({ commit, tree, bases }: CheckStep): Promise<Fault[]> => {
    const [entry, ...baseEntries] = await Promise.all(
      compact([tree, ...bases, update.oldTree]).map((each) => findServiceUserDb(store, each)),
    );
    if (!entry || baseEntries.some((base) => base?.oid === entry.oid && base.mode === entry.mode)) return [];
    const db = await read(entry);
    let faults = faultsOf('serviceUserDb', db);
    let names = serviceUserNames(db);
    entries = new Set(names);
    for (const baseEntry of baseEntries) {
      const base = await read(baseEntry);
      faults = newFaults(faults, faultsOf('serviceUserDb', base));
      names = subtract(names, serviceUserNames(base), String);
    }
    for (const name of names) if (!newEntries.has(name)) newEntries.set(name, commit);
    if ('problem' in db) {
      for (const rule of ['duplicate-service-user', ...ENTRY_RULES] as const)
        findings.skip(site, rule, `${SERVICE_USER_DB} cannot be read`);
    }
    return faults;
  };
  await judgeSteps(update, judge, (step, faults) => findings.addAll(origin(step.commit), faults));

  if (newEntries.size === 0 || !ENTRY_RULES.some((rule) => site.isOn(rule))) return;
  const users = options.users ?? (await openAllUsers(site));
  if ('unavailable' in users) {
    for (const rule of ENTRY_RULES) findings.skip(site, rule, users.unavailable);
    return;
  }
  const found = await mapLoaded([...newEntries], ([name, commit]) => ({
    commit,
    faults: faultsOfEntry(users, name, entries),
  }));
  for (const { commit, faults } of found) findings.addAll(origin(commit), faults);
}

/** `registered` has all the entries of the file. */
export const faultsOfEntry = (users: SiteState, name: string, registered: ReadonlySet<string>): Fault[] =>
  faultsOf('serviceUser', {
    name,
    registered,
    usernames: users.spelledLike(`username:${name}`).filter(hasWellFormedPath),
    hasWebLogin: (account) => users.ofAccount(account).some(isWebLogin),
  });

export interface ServiceUserOptions {
  /** Lets the check read objects that are not written yet. */
  store?: ObjectStore;
  /** All-Users, if the caller has it open. */
  users?: SiteState | Unavailable;
  isAudit?: boolean;
}

export async function auditServiceUsers(
  findings: Findings,
  site: Site,
  { oid, tree }: Commit,
  users?: SiteState,
): Promise<void> {
  const step = { commit: oid, tree, bases: [] };
  await judgeServiceUsers(findings, site, singleStep(undefined, step), { users, isAudit: true });
  await judgeOwners(findings, site, step);
}
