// Says what accounts lose besides their logins.

import { compact, difference, uniqBy } from 'es-toolkit';
import { changesUrl } from '../../advice/gerrit.js';
import { idguardCommand } from '../../advice/idguard.js';
import { distinct, flatMap, sortedUnique } from '../../base/collections.js';
import { Advice, count, listSome, quote } from '../../base/messages.js';
import { emailsOf } from '../../gerrit/account.js';
import {
  describeSettings,
  namesOfSettings,
  SETTINGS_FILES,
  type SettingsFiles,
  settingsIn,
  settingsMissingFrom,
  unreadableFiles,
} from '../../gerrit/account-settings.js';
import type { Group } from '../../gerrit/group.js';
import { nameOf } from '../../gerrit/key.js';
import { isUsername, keysOfScheme, nameIn } from '../../gerrit/note.js';
import type { SiteState } from '../../gerrit/site-state.js';
import { type AccountChange, groupsLeft } from '../../harm/restrictions.js';
import { countStarsAndDrafts, describeStarsAndDrafts } from '../../site/accounts/change-refs.js';
import type { Groups } from '../../site/accounts/groups.js';
import { mapLoaded } from '../../site/stored-state.js';
import { whySettingsCannotMerge } from '../commands/merge-settings.js';
import type { DraftContext } from '../draft/draft.js';
import type { Comparison } from './comparison.js';

const missingFrom = (had: string[] = [], has: string[] = []): string[] =>
  had.length > 0 ? difference(distinct(had), has) : had;

/** `isLeftBehind` is true if the owner can no longer use the account, and so loses what is stored only on its ref. */
export function lossesOf(sites: Comparison, account: number, isLeftBehind: boolean): string[] {
  const { before, after, draft } = sites;
  const survivor = sites.survivorOf(account);
  const [had, has] = [sites.storedOf(account), draft.ofAccount(survivor)];
  const keepsOwn = !isLeftBehind || survivor !== account;
  const passwordsLeft = keepsOwn ? after.passwordsOf(survivor) : [];
  const passwords = missingFrom(before.passwordsOf(account), passwordsLeft);
  const sshKeys = missingFrom(before.sshKeysOf(account), keepsOwn ? after.sshKeysOf(survivor) : []);
  const lostOf = (prefix: string): string[] => missingFrom(keysOfScheme(had, prefix), keysOfScheme(has, prefix));
  const gpgKeys = lostOf('gpgkey:');
  const losesMail =
    before.state.configOf(account)?.preferredEmail &&
    before.isActive(account) &&
    !draft.configOf(survivor)?.preferredEmail;
  const entries = distinct(had.filter(isUsername).map(nameIn)).filter((name) => draft.serviceUsers.deleted.has(name));
  return compact([
    passwords.length > 0 &&
      (survivor === account && passwordsLeft?.length ? count(passwords.length, 'HTTP token') : 'its HTTP password'),
    sshKeys.length > 0 && count(sshKeys.length, 'SSH key'),
    gpgKeys.length > 0 && count(gpgKeys.length, 'GPG key'),
    ...lostOf('imported:').map((key) => `the imported changes of ${quote(key)}`),
    ...missingFrom(emailsOf(had), emailsOf(has)).map((email) => `the email address ${quote(email)}`),
    losesMail && `review emails, because account ${survivor} has no preferred email address left`,
    ...entries.map((name) => `its service user entry ${quote(name)}`),
  ]);
}

/**
 * Gerrit asks the directory for the groups of any one of an account's gerrit: keys, spelled as it is stored.
 * `isRenamed` is true if it will ask for another name, which the directory is known to have.
 */
export function directoryGroupsOf(sites: Comparison, account: number): { loss?: string; isRenamed?: boolean } {
  const { before, after, closedInto } = sites;
  const asksDirectory = before.context.logins.asksDirectory && after.context.logins.asksDirectory;
  if (!asksDirectory || sites.survivorOf(account) !== account || !after.isActive(account)) return {};
  const formerKeys = flatMap([account, ...(closedInto.get(account) ?? [])], (id) =>
    keysOfScheme(sites.storedOf(id), 'gerrit:'),
  );
  const keys = keysOfScheme(after.ofAccount(account), 'gerrit:');
  if (formerKeys.length === 0) return {};
  if (keys.length === 0) return { loss: 'its LDAP groups, because it has no gerrit: external ID left' };
  const newNames = missingFrom(keys, formerKeys).map(nameOf);
  if (newNames.length === 0) return {};
  const inDirectory = sites.attemptsOn(account, after.ofAccount(account)).filter(({ isInDirectory }) => isInDirectory);
  const unconfirmed = missingFrom(
    newNames,
    inDirectory.map(({ name }) => name),
  );
  if (unconfirmed.length === 0) return { isRenamed: true };
  return { loss: `its LDAP groups, unless the directory lists them under ${listSome(unconfirmed, quote)}` };
}

/** A group that the survivor of a merge has yet to be added to. */
export interface Membership {
  group: Group;
  account: number;
}

/** Adds the groups to `losses`. Each of `leaving` is an account and its survivor, or itself if it is not merged. */
export async function addLostGroups(
  groups: Groups,
  leaving: AccountChange[],
  losses: Map<number, string>,
): Promise<Membership[]> {
  const groupsOf = await groups.of(flatMap(leaving, ({ from, to }) => [from, to]));
  const memberships = flatMap(leaving, ({ from, to }) => {
    const lost = from === to ? (groupsOf.get(from) ?? []) : groupsLeft({ from, to }, groupsOf);
    const names = lost.map(({ name }) => quote(name)).join(', ');
    const text = `the ${lost.length > 1 ? 'groups' : 'group'} ${names}${from === to ? '' : `, until you add account ${to} there`}`;
    if (lost.length > 0) losses.set(from, compact([text, losses.get(from)]).join('; '));
    return from === to ? [] : lost.map((group) => ({ group, account: to }));
  });
  return uniqBy(memberships, ({ group, account }) => `${group.uuid} ${account}`);
}

const settingsLeft = (closed: SettingsFiles, kept: SettingsFiles): string[] =>
  SETTINGS_FILES.flatMap((file) => {
    const left = settingsMissingFrom(settingsIn(kept, file), settingsIn(closed, file));
    return left.length > 0 ? describeSettings(file, namesOfSettings(file, left)) : [];
  });

/** Says what each merge leaves on the account that it closes. */
export function leftBehindNotices(
  { site, base }: DraftContext,
  after: SiteState,
  survivors: ReadonlyMap<number, number>,
): Promise<Advice[]> {
  const closedAccounts = sortedUnique(survivors.keys());
  const starsAndDraftsOf = countStarsAndDrafts(site, closedAccounts);
  return mapLoaded(closedAccounts, (account) => {
    const into = survivors.get(account) as number;
    const closed = base.settingsOf(account);
    const starsAndDrafts = starsAndDraftsOf(account);
    const settings = closed ? settingsLeft(closed, after.settingsOf(into) ?? {}) : [];
    const items = compact([
      ...settings,
      ...unreadableFiles(closed ?? {}).map(({ file }) => `its ${file}, which cannot be parsed`),
      !closed && 'any SSH keys, HTTP tokens and watched projects (this repository does not have them)',
      ...describeStarsAndDrafts(starsAndDrafts),
      Object.values(starsAndDrafts).includes(null) && 'any stars and draft comments that this clone does not show',
      'its preferences',
      `its changes and reviews (${changesUrl(site, account) ?? `search for owner:${account}`})`,
    ]);
    const text = `these stay on the closed account ${account}: ${items.join('; ')}. Account ${into} cannot see the private changes among them, or abandon the open ones`;
    if (settings.length === 0 || [account, into].some((each) => whySettingsCannotMerge(base, each)))
      return new Advice(text);
    return new Advice(
      `${text}. If its SSH keys and HTTP tokens may be used again, copy them and its watched projects with`,
      idguardCommand(site, { kind: 'merge', account, into, withSettings: true }),
    );
  });
}
