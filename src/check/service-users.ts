import { compact, zip } from 'es-toolkit';
import { LRUCache } from 'lru-cache';
import { distinct, sortedUnique, subtract } from '../base/collections.js';
import { isLdapGroup } from '../gerrit/group.js';
import type { LoginSettings } from '../gerrit/login/settings.js';
import { isUsername, nameIn } from '../gerrit/note.js';
import { CONFIG_REF } from '../gerrit/refs.js';
import { SERVICE_USER_DB, type ServiceUserOwners, type ServiceUsers } from '../gerrit/service-user-db.js';
import type { SiteState } from '../gerrit/site-state.js';
import type { ObjectStore } from '../git/objects.js';
import type { TreeEntry } from '../git/tree.js';
import type { Harm } from '../harm/harm.js';
import { type OwnerFacts, strandedHarms } from '../harm/logins.js';
import type { Successor } from '../rules/rule.js';
import { type Fault, faultsOf, rulesOfKind } from '../rules/table.js';
import type { Accounts } from '../site/accounts/accounts.js';
import { groupsIn } from '../site/accounts/groups.js';
import { findServiceUserDb, readServiceUserDb, serviceUsersIn } from '../site/service-users.js';
import type { Site, Unavailable } from '../site/site.js';
import { mapLoaded } from '../site/stored-state.js';
import { openAllUsers, type Tip } from '../site/tip.js';
import type { Findings } from './findings.js';
import { type CheckStep, judgeSteps, newFaults, singleStep, type UpdateSteps } from './steps.js';

const ENTRY_RULES = rulesOfKind('serviceUser');

export interface ServiceUsersCheck {
  findings: Findings;
  /** All-Projects. */
  site: Site;
  /** Lets the check read objects that are not written yet. */
  store?: ObjectStore;
  /** All-Users, if the caller has it open. */
  users?: SiteState | Unavailable;
}

/** Finds the faults that an update adds to serviceuser.db. */
export async function judgeServiceUsers(check: ServiceUsersCheck, update: UpdateSteps, isNew = true): Promise<void> {
  const { findings, site, store = site.repository.objects } = check;
  const origin = { site, ref: CONFIG_REF, isNew } as const;
  // In a series of commits, each step needs the file of its parent and of the old tip again.
  const recent = new LRUCache<string, ServiceUsers>({ max: 4 });
  const read = async (entry: TreeEntry | undefined): Promise<ServiceUsers> => {
    const version = `${entry?.mode} ${entry?.oid}`;
    const file = recent.get(version) ?? (await readServiceUserDb(store, entry));
    recent.set(version, file);
    return file;
  };

  const newEntries = new Map<string, string | null>();
  let entries = new Set<string>();
  const judge = async ({ commit, tree, bases }: CheckStep): Promise<Fault[]> => {
    const [entry, ...baseEntries] = await Promise.all(
      compact([tree, ...bases, update.oldTree]).map((each) => findServiceUserDb(store, each)),
    );
    if (!entry || baseEntries.some((base) => base?.oid === entry.oid && base.mode === entry.mode)) return [];
    const file = await read(entry);
    let faults = faultsOf('serviceUserDb', file.db);
    let { names } = file;
    entries = new Set(names);
    for (const baseEntry of baseEntries) {
      const base = await read(baseEntry);
      faults = newFaults(faults, faultsOf('serviceUserDb', base.db));
      names = subtract(names, base.names, String);
    }
    for (const name of names) if (!newEntries.has(name)) newEntries.set(name, commit);
    if (file.whyUnread)
      findings.skip(['duplicate-service-user', ...ENTRY_RULES], `${SERVICE_USER_DB} cannot be read`, site);
    return faults;
  };
  for await (const [faults, commit] of judgeSteps(update, judge)) findings.addAll(faults, { ...origin, commit });

  if (newEntries.size === 0 || !ENTRY_RULES.some((rule) => site.isOn(rule))) return;
  const users = check.users ?? (await openAllUsers(site));
  if ('unavailable' in users) return findings.skip(ENTRY_RULES, users.unavailable, site);
  const found = await mapLoaded([...newEntries.keys()], (name) => faultsOfEntry(users, name, entries));
  for (const [faults, commit] of zip(found, [...newEntries.values()])) findings.addAll(faults, { ...origin, commit });
}

/** `registered` has all the entries of the file. */
export const faultsOfEntry = (users: SiteState, name: string, registered: ReadonlySet<string>): Fault[] =>
  faultsOf('serviceUser', {
    name,
    registered,
    usernames: users.usernamesLike(name),
    hasWebLogin: (account) => users.hasWebLogin(account),
  });

export async function auditServiceUsers(findings: Findings, tip: Tip, users?: SiteState): Promise<void> {
  const { site, ref, commit, source } = tip;
  const step = { commit: commit.oid, tree: commit.tree, bases: [] };
  findings.checked.push({ ref, commit: commit.oid, source, since: null });
  await judgeServiceUsers({ findings, site, users }, singleStep(undefined, step), false);
  await judgeOwners({ findings, site }, step);
}

// Reads the creators and owners of service users, and finds the entries that the plugin rejects.

/** `users` is All-Users. `accounts` may have edited accounts in place of the stored ones. */
export async function readOwnerFacts(
  users: Site,
  entries: ServiceUserOwners[],
  logins: LoginSettings,
  accounts = users.accounts,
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
  const [state, administrators] = [await openAllUsers(site), await groupsIn(users).administrators()];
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
export async function judgeOwners(check: ServiceUsersCheck, { commit, tree, bases: [base] }: CheckStep): Promise<void> {
  const { findings, site, store = site.repository.objects } = check;
  if (!site.isOn('stranded-service-user')) return;
  const before = base ? (await serviceUsersIn(store, base)).entries : [];
  const changed = subtract((await serviceUsersIn(store, tree)).entries, before, ownersText);
  const entries = changed.filter(({ creator, owner }) => (creator ?? owner) !== undefined);
  if (entries.length === 0) return;
  const users = await site.sibling('allUsers');
  if ('unavailable' in users) return findings.skip(['stranded-service-user'], users.unavailable, site);
  const facts = await readOwnerFacts(users, entries, site.logins);
  const stranded = entries.flatMap((owners) => strandedHarms(owners, facts));
  const successor = stranded.length > 0 && !base ? await successorIn(site, users) : undefined;
  const faults = stranded.flatMap((harm) => faultsOf('serviceUserOwners', harm, successor));
  findings.addAll(faults, { site, ref: CONFIG_REF, commit, isNew: base !== undefined });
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
  const oldFacts = await readOwnerFacts(users, before, users.settingsSwitch()?.from ?? users.logins);
  const oldHarms = before.flatMap((owners) => strandedHarms(owners, oldFacts));
  return subtract(harms, oldHarms, (harm) => `${harm.kind} ${harm.owner}`);
}
