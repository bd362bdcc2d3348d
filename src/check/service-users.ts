import { compact } from 'es-toolkit';
import { LRUCache } from 'lru-cache';
import { distinct, sortedUnique, subtract } from '../base/collections.js';
import { isLdapGroup } from '../gerrit/group.js';
import type { LoginSettings } from '../gerrit/login/settings.js';
import { hasWellFormedPath, isUsername, isWebLogin, nameIn } from '../gerrit/note.js';
import { CONFIG_REF } from '../gerrit/refs.js';
import {
  type OwnerFacts,
  SERVICE_USER_DB,
  type ServiceUserDb,
  type ServiceUserOwners,
  serviceUserNames,
  serviceUserOwners,
} from '../gerrit/service-user-db.js';
import type { SiteState } from '../gerrit/site-state.js';
import type { Commit } from '../git/commit.js';
import type { ObjectStore } from '../git/objects.js';
import type { TreeEntry } from '../git/tree.js';
import type { Harm } from '../harm/harm.js';
import { strandedHarms } from '../harm/logins.js';
import type { Successor } from '../rules/rule.js';
import { type Fault, faultsOf, rulesOfKind } from '../rules/table.js';
import { type Accounts, accountsIn } from '../site/accounts/accounts.js';
import { groupsIn } from '../site/accounts/groups.js';
import { openAllUsers } from '../site/other-project.js';
import { findServiceUserDb, readServiceUserDb, serviceUserDbIn } from '../site/service-users.js';
import { settingsSwitchOf } from '../site/settings/switch.js';
import type { Site, Unavailable } from '../site/site.js';
import { mapLoaded } from '../site/stored-state.js';
import type { FaultLocation, Findings } from './findings.js';
import { newFaults } from './notes-check.js';
import { type CheckStep, judgeSteps, singleStep, type UpdateSteps } from './steps.js';

const ENTRY_RULES = rulesOfKind('serviceUser');

/** Finds the faults that an update adds to serviceuser.db. */
export async function judgeServiceUsers(
  findings: Findings,
  site: Site,
  update: UpdateSteps,
  options: ServiceUserOptions = {},
): Promise<void> {
  const store = options.store ?? site.repository.objects;
  const origin = (commit: string | null): FaultLocation => ({ site, ref: CONFIG_REF, commit, isNew: !options.isAudit });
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
    if ('problem' in db)
      findings.skip(['duplicate-service-user', ...ENTRY_RULES], `${SERVICE_USER_DB} cannot be read`, site);
    return faults;
  };
  await judgeSteps(update, judge, (step, faults) => findings.addAll(origin(step.commit), faults));

  if (newEntries.size === 0 || !ENTRY_RULES.some((rule) => site.isOn(rule))) return;
  const users = options.users ?? (await openAllUsers(site));
  if ('unavailable' in users) return findings.skip(ENTRY_RULES, users.unavailable, site);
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

// Reads the creators and owners of service users, and finds the entries that the plugin rejects.

/** `users` is All-Users. `accounts` may have edited accounts in place of the stored ones. */
export async function readOwnerFacts(
  users: Site,
  entries: ServiceUserOwners[],
  logins: LoginSettings,
  accounts = accountsIn(users),
): Promise<OwnerFacts> {
  const groups = groupsIn(users);
  const stored = await accounts.read(distinct(entries.map(({ creator }) => creator)));
  const isActive = (account: number): boolean =>
    stored.get(account)?.config?.isActive ?? (stored.has(account) || accounts.refs.exists(account) !== false);

  // The members only matter if the creator is not active.
  const members = new Map<string, number[]>();
  const orphans = entries.filter(({ creator }) => creator !== undefined && !isActive(creator));
  for (const uuid of distinct(orphans.map(({ owner }) => owner))) members.set(uuid, await groups.membersOf(uuid));
  for (const [id, account] of await accounts.read([...members.values()].flat())) stored.set(id, account);

  function isGroup(uuid: string): boolean {
    if (isLdapGroup({ uuid })) return logins.asksDirectory || logins.isAssumed;
    return uuid.includes(':') || groups.isMissing || groups.has(uuid);
  }
  return { isActive, isGroup, membersOf: (uuid) => members.get(uuid) ?? [] };
}

async function successorIn(site: Site, users: Site): Promise<Successor | undefined> {
  const [state, administrators] = [await openAllUsers(site), await groupsIn(users).administrators(users.config)];
  if ('unavailable' in state || 'unavailable' in administrators || !administrators.group) return undefined;
  const usernames = await mapLoaded(
    sortedUnique(administrators.accounts),
    (id) => state.isActive(id) && state.ofAccount(id).find(isUsername),
  );
  const [username] = compact(usernames);
  return username && { creator: nameIn(username), owner: administrators.group.uuid };
}

const ownersText = ({ creator, owner }: ServiceUserOwners): string => `${creator} ${owner}`;

/** Checks the entries that have another creator or owner than in the step's base. */
export async function judgeOwners(
  findings: Findings,
  site: Site,
  { commit, tree, bases: [base] }: CheckStep,
  store = site.repository.objects,
): Promise<void> {
  if (!site.isOn('stranded-service-user')) return;
  const before = base ? serviceUserOwners(await serviceUserDbIn(store, base)) : [];
  const entries = subtract(serviceUserOwners(await serviceUserDbIn(store, tree)), before, ownersText).filter(
    ({ creator, owner }) => (creator ?? owner) !== undefined,
  );
  if (entries.length === 0) return;
  const users = await site.sibling('allUsers');
  if ('unavailable' in users) return findings.skip(['stranded-service-user'], users.unavailable, site);
  const facts = await readOwnerFacts(users, entries, site.logins);
  const stranded = entries.flatMap((owners) => strandedHarms(owners, facts));
  const successor = stranded.length > 0 && !base ? await successorIn(site, users) : undefined;
  const faults = stranded.flatMap((harm) => faultsOf('serviceUserOwners', harm, successor));
  findings.addAll({ site, ref: CONFIG_REF, commit, isNew: base !== undefined }, faults);
}

export interface OwnersChange {
  before: ServiceUserOwners[];
  after: ServiceUserOwners[];
  /** The entries that are registered for the first time. */
  added?: string[];
  /** The accounts as the edit leaves them. */
  accounts?: Accounts;
}

/** Finds the service users that an edit, or a change of settings, leaves without an active creator or a valid owner. */
export async function newlyStranded(users: Site, change: OwnersChange): Promise<Harm[]> {
  const { before, after, added = [], accounts } = change;
  const newFacts = await readOwnerFacts(users, after, users.logins, accounts);
  const harms = after.flatMap((owners) => strandedHarms(owners, newFacts, added.includes(owners.entry)));
  if (harms.length === 0) return [];
  const oldFacts = await readOwnerFacts(users, before, settingsSwitchOf(users)?.from ?? users.logins);
  const oldHarms = before.flatMap((owners) => strandedHarms(owners, oldFacts));
  return subtract(harms, oldHarms, (harm) => `${harm.kind} ${harm.owner}`);
}
