// Finds the harm among the results of the comparison of logins. What a command names is intended, and is no harm.

import { compact, isEqual, uniqWith } from 'es-toolkit';
import { foldedName, lowerCase } from '../gerrit/key.js';
import { type ComparedLogin, isWorse, type SiteChange } from '../gerrit/login/compare.js';
import { nameOfAttempt } from '../gerrit/login/effects.js';
import type { Reached } from '../gerrit/login/types.js';
import { isUsername, isWebLogin } from '../gerrit/note.js';
import type { ServiceUserOwners } from '../gerrit/service-user-db.js';
import type { Harm } from './harm.js';

/**
 * True if a login leads to another account than its owner's, merely because of its name. With an SSH key or an HTTP
 * password, a login only gets into an account that already has that key or password.
 */
export function movesByName(
  { after }: SiteChange,
  change: ComparedLogin,
): change is ComparedLogin & { login: Reached } {
  const { way, hasDirectoryPassword } = change.attempt;
  const needsOwnSecret =
    way === 'ssh' || (way === 'http' && !hasDirectoryPassword && !after.context.logins.trustsContainer);
  return change.result === 'enters-other' && !needsOwnSecret;
}

export function takeovers(sites: SiteChange, changes: ComparedLogin[]): Harm<'enters-other'>[] {
  const harms: Harm<'enters-other'>[] = [];
  for (const change of changes) {
    if (!movesByName(sites, change)) continue;
    const { account, login, attempt } = change;
    harms.push({ kind: 'enters-other', accounts: [account, login.account], name: nameOfAttempt(attempt) });
  }
  return harms.length > 1 ? uniqWith(harms, isEqual) : harms;
}

/** `changes` are those of the account of a service user. Only its logins over SSH and HTTP count. */
export function serviceUserLockouts(entry: string, changes: ComparedLogin[]): Harm[] {
  const ofPrograms = changes.filter(({ attempt }) => attempt.way !== 'web');
  const lost = ofPrograms.find((change) => change.worked && isWorse(change));
  const isLockedOut = lost && !ofPrograms.some(({ result }) => result === 'own');
  return isLockedOut ? [{ kind: 'service-user-locked-out', accounts: [lost.account], entry }] : [];
}

// What the serviceuser plugin requires of an entry, and who may manage its account.

/** What a site shows about creators and owners. Where it cannot tell, the answer is the harmless one. */
export interface OwnerFacts {
  isActive(account: number): boolean;
  isGroup(uuid: string): boolean;
  /** The group's members, including those of its subgroups. */
  membersOf(uuid: string): number[];
}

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

/**
 * True if the account may be somebody else's than the service user's that the entry was made for: it has a web login,
 * or it had another username.
 */
export const mayBeStranger = ({ before, after }: SiteChange, account: number, entry: string): boolean =>
  after.ofAccount(account).some(isWebLogin) ||
  before.ofAccount(account).some((note) => isUsername(note) && foldedName(note.content.key) !== lowerCase(entry));
