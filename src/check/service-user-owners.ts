// Reads the creators and owners of service users, and finds the entries that the plugin rejects.

import { distinct, subtract } from '../base/collections.js';
import { isLdapGroup } from '../gerrit/group.js';
import type { LoginSettings } from '../gerrit/login/settings.js';
import { CONFIG_REF } from '../gerrit/refs.js';
import type { OwnerFacts, ServiceUserOwners } from '../gerrit/service-user.js';
import { serviceUserOwners } from '../gerrit/service-user-db.js';
import type { Harm } from '../harm/harm.js';
import { strandedHarms } from '../harm/service-users.js';
import { faultsOf } from '../rules/faults.js';
import { type Accounts, accountsIn } from '../site/accounts/accounts.js';
import { groupsIn } from '../site/accounts/groups.js';
import { serviceUserDbIn } from '../site/service-users.js';
import { settingsSwitchOf } from '../site/settings/switch.js';
import type { Site } from '../site/site.js';
import type { Findings } from './findings.js';
import type { CheckStep } from './steps.js';

/** `users` is All-Users. `accounts` may have edited accounts in place of the stored ones. */
async function readOwnerFacts(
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
  if ('unavailable' in users) return findings.skip(site, 'stranded-service-user', users.unavailable);
  const facts = await readOwnerFacts(users, entries, site.logins);
  const faults = entries.flatMap((owners) => faultsOf('serviceUserOwners', owners, facts));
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
export async function newlyStranded(
  users: Site,
  { before, after, added = [], accounts }: OwnersChange,
): Promise<Harm[]> {
  const newFacts = await readOwnerFacts(users, after, users.logins, accounts);
  const harms = after.flatMap((owners) => strandedHarms(owners, newFacts, added.includes(owners.entry)));
  if (harms.length === 0) return [];
  const oldFacts = await readOwnerFacts(users, before, settingsSwitchOf(users)?.from ?? users.logins);
  return subtract(
    harms,
    before.flatMap((owners) => strandedHarms(owners, oldFacts)),
    (harm) => `${harm.kind} ${harm.owner}`,
  );
}
