// Says what becomes of the groups and the settings of accounts that are merged, closed or left without a login.

import { compact, uniq, uniqBy } from 'es-toolkit';
import { changesUrl } from '../../advice/gerrit.js';
import { idguardCommand } from '../../advice/idguard.js';
import { flatMap, sortedUnique } from '../../base/collections.js';
import { Advice, listAll, listSome, quote } from '../../base/messages.js';
import { accessFactsOf } from '../../check/access-facts.js';
import { describeSettingsOnlyIn, unreadableFiles } from '../../gerrit/account-settings.js';
import type { Group } from '../../gerrit/group.js';
import type { SiteState } from '../../gerrit/site-state.js';
import { groupsLeft } from '../../harm/restrictions.js';
import { countStarsAndDrafts, describeStarsAndDrafts } from '../../site/accounts/change-refs.js';
import { groupsIn } from '../../site/accounts/groups.js';
import type { Site } from '../../site/site.js';
import { mapLoaded } from '../../site/stored-state.js';
import { whyFilesAreUnreadable } from '../commands/keys.js';
import type { OpenSite } from '../open/open.js';
import type { Membership } from '../trailers.js';
import type { FoundEffects } from './found.js';

/**
 * Adds the groups to `losses`. Each of `leaving` is an account and its survivor, or itself if `close` closes it. A closed
 * account stays in the groups that a block or deny rule covers, so that the rule applies if it is ever used again.
 */
export async function addLostGroups(site: Site, { leaving, losses }: FoundEffects): Promise<Membership[]> {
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
export function leftBehindNotices({ site, base }: OpenSite, after: SiteState, found: FoundEffects): Promise<Advice[]> {
  const { survivors } = found;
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
