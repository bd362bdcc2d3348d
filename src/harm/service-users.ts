// What the serviceuser plugin requires of an entry, and who may manage its account.

import { compact } from 'es-toolkit';
import { foldedName, nameOf } from '../gerrit/key.js';
import type { Sites } from '../gerrit/login/compare.js';
import type { LoginSite } from '../gerrit/login/login-site.js';
import { lowerCase } from '../gerrit/lower-case.js';
import { isUsername, isWebLogin, nameIn, type ReadableNote } from '../gerrit/note.js';
import type { OwnerFacts, ServiceUserOwners } from '../gerrit/service-user.js';
import type { Harm } from './harm.js';

export type StrandedServiceUser = Harm<'inactive-creator' | 'unknown-owner'>;

/** Older releases of the plugin reject commits whenever the creator is inactive, so a new entry needs an active one. */
export function strandedHarms(owners: ServiceUserOwners, facts: OwnerFacts, isNew = false): StrandedServiceUser[] {
  const { entry, creator, owner } = owners;
  const members = owner === undefined ? [] : facts.membersOf(owner);
  const isRejected = creator !== undefined && !facts.isActive(creator) && (isNew || !members.some(facts.isActive));
  const accounts = compact([creator, ...members]);
  return compact<StrandedServiceUser | false>([
    owner !== undefined && !facts.isGroup(owner) && { kind: 'unknown-owner', accounts, entry, owner },
    isRejected && { kind: 'inactive-creator', accounts, entry, creator, owner: isNew ? undefined : owner },
  ]);
}

/** The plugin lets an entry's owners manage the account whose username has exactly the entry's spelling. */
export function usernameOfEntry(site: LoginSite, entry: string): ReadableNote | undefined {
  const note = site.find(`username:${entry}`);
  return note && nameOf(note.content.key) === entry ? note : undefined;
}

/**
 * True if the account may be somebody else's than the service user's that the entry was made for: it has a web login,
 * or it had another username.
 */
export const mayBeStranger = ({ before, after }: Sites, account: number, entry: string): boolean =>
  after.ofAccount(account).some(isWebLogin) ||
  before.ofAccount(account).some((note) => isUsername(note) && foldedName(note.content.key) !== lowerCase(entry));

/** The entry, among `entries`, that makes the account a service user. */
export const entryOfAccount = (
  site: LoginSite,
  account: number,
  entries: { has(entry: string): boolean },
): string | undefined =>
  site
    .ofAccount(account)
    .filter(isUsername)
    .map(nameIn)
    .find((name) => entries.has(name) && usernameOfEntry(site, name)?.content.account === account);
