// Says what accounts lose besides their logins.

import { compact, difference, uniq, uniqBy } from 'es-toolkit';
import { changesUrl } from '../../advice/gerrit.js';
import { idguardCommand } from '../../advice/idguard.js';
import { distinct, flatMap, sortedUnique } from '../../base/collections.js';
import { Advice, count, listAll, listSome, quote } from '../../base/messages.js';
import { accessFactsOf } from '../../check/access-facts.js';
import { emailsOf } from '../../gerrit/account.js';
import { describeSettingsOnlyIn, unreadableFiles } from '../../gerrit/account-settings.js';
import type { Group } from '../../gerrit/group.js';
import { nameOf } from '../../gerrit/key.js';
import { isUsername, keysOfScheme, nameIn } from '../../gerrit/note.js';
import type { SiteState } from '../../gerrit/site-state.js';
import { type AccountChange, groupsLeft } from '../../harm/restrictions.js';
import { countStarsAndDrafts, describeStarsAndDrafts } from '../../site/accounts/change-refs.js';
import { groupsIn } from '../../site/accounts/groups.js';
import type { Site } from '../../site/site.js';
import { mapLoaded } from '../../site/stored-state.js';
import { whyFilesAreUnreadable } from '../commands/keys.js';
import type { DraftContext } from '../draft/draft.js';
import type { Membership } from '../trailers.js';
import type { Comparison } from './comparison.js';

const missingFrom = (had: string[] = [], has: string[] = []): string[] =>
  had.length > 0 ? difference(distinct(had), has) : had;

export function lossesOf(sites: Comparison, account: number): string[] {
  const { before, after, draft } = sites;
  const survivor = sites.survivorOf(account);
  const [had, has] = [sites.storedOf(account), draft.ofAccount(survivor)];

  const passwordsLeft = after.passwordsOf(survivor);
  const passwords = missingFrom(before.passwordsOf(account), passwordsLeft);
  const sshKeys = missingFrom(before.sshKeysOf(account), after.sshKeysOf(survivor));
  const lostOf = (prefix: string): string[] => missingFrom(keysOfScheme(had, prefix), keysOfScheme(has, prefix));
  const gpgKeys = lostOf('gpgkey:');
  const losesMail =
    before.state.configOf(account)?.preferredEmail &&
    before.isActive(account) &&
    !draft.closed.has(account) &&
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
  const confirmed = new Set(inDirectory.map(({ name }) => name));
  const unconfirmed = newNames.filter((name) => !confirmed.has(name));
  if (unconfirmed.length === 0) return { isRenamed: true };
  return { loss: `its LDAP groups, unless the directory lists them under ${listSome(unconfirmed, quote)}` };
}

/**
 * Adds the groups to `losses`. Each of `leaving` is an account and its survivor, or itself if `close` closes it. A closed
 * account stays in the groups that a block or deny rule covers, so that the rule applies if it is ever used again.
 */
export async function addLostGroups(
  site: Site,
  leaving: AccountChange[],
  losses: Map<number, string>,
): Promise<Membership[]> {
  const groupsOf = await groupsIn(site).of(flatMap(leaving, ({ from, to }) => [from, to]));
  const facts =
    leaving.some(({ from, to }) => from === to && groupsOf.get(from)?.length) && (await accessFactsOf(site));
  const restricted = new Set(
    facts && 'restrictions' in facts
      ? flatMap(facts.restrictions, ({ rule }) => [...facts.included(rule.group.uuid)])
      : [],
  );
  const memberships = flatMap(leaving, ({ from, to }) => {
    const isRemoval = from === to;
    const lost = isRemoval
      ? (groupsOf.get(from) ?? []).filter(({ uuid }) => !restricted.has(uuid))
      : groupsLeft({ from, to }, groupsOf);
    const text = `${describeGroups(lost)}, ${isRemoval ? 'once you remove it there' : `until you add account ${to} there`}`;
    if (lost.length > 0) losses.set(from, compact([text, losses.get(from)]).join('; '));
    return lost.map((group) => ({ group, account: to, isRemoval, recordedOn: from }));
  });
  return uniqBy(memberships, ({ group, account }) => `${group.uuid} ${account}`);
}

const describeGroups = (groups: Group[]): string =>
  `the ${groups.length > 1 ? 'groups' : 'group'} ${groups.map(({ name }) => quote(name)).join(', ')}`;

/** Leaves out the changes of groups that are not needed, and gives the others their groups' names. */
export async function membershipsToChange(site: Site, memberships: Membership[]): Promise<Membership[]> {
  if (memberships.length === 0) return [];
  const groups = groupsIn(site);
  const groupsOf = await groups.of(memberships.map(({ account }) => account));
  const uuids = uniq(memberships.map(({ group }) => group.uuid));
  const existing = new Map((await groups.named(uuids)).map((each) => [each.uuid, each]));
  return flatMap(memberships, (each) => {
    const isMember = groupsOf.get(each.account)?.some(({ uuid }) => uuid === each.group.uuid) === true;
    const named = existing.get(each.group.uuid);
    // The groups in a clone may be missing or out of date, so all changes are kept there.
    const group = site.isClone ? (named ?? each.group) : isMember === each.isRemoval && named;
    return group ? [{ ...each, group }] : [];
  });
}

/** For accounts that lose all their logins but stay active, says what they keep. */
export async function stillActiveNotices(site: Site, after: SiteState, accounts: number[]): Promise<Advice[]> {
  if (accounts.length > 2) {
    const text = `accounts ${listSome(accounts, String)} stay active, with their keys, groups and open web sessions. If their owners have left, end all access with "idguard close"`;
    return [new Advice(text)];
  }
  const groupsOf = await groupsIn(site).of(accounts);
  return mapLoaded(accounts, (account) => {
    const groups = groupsOf.get(account);
    const kept = [
      ...(groups ? [describeGroups(groups)] : []),
      ...describeSettingsOnlyIn(after.settingsOf(account) ?? {}),
    ];
    const text = `account ${account} stays active${kept.length > 0 ? `, with ${listAll(kept)}` : ''}. A web session that is open goes on working. If its owner has left, end all access with`;
    return new Advice(text, idguardCommand(site, { kind: 'close', account }));
  });
}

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
    const settings = closed ? describeSettingsOnlyIn(closed, after.settingsOf(into)) : [];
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
    if (settings.length === 0 || [account, into].some((each) => whyFilesAreUnreadable(base, each)))
      return new Advice(text);
    return new Advice(
      `${text}. If its SSH keys and HTTP tokens may be used again, copy them and its watched projects with`,
      idguardCommand(site, { kind: 'merge', account, into, withSettings: true }),
    );
  });
}
