// This folder works out how an edit affects people: which logins start or stop working, what accounts lose, and whether
// an administrator can still log in. That comes from comparing the site before and after, and not from the commands, so
// that no command can forget to report something.
import { compact, once, partition, uniq, uniqBy } from 'es-toolkit';
import { changesUrl } from '../../advice/gerrit.js';
import { idguardCommand } from '../../advice/idguard.js';
import { flatMap, groupBy, sortedUnique } from '../../base/collections.js';
import { Advice, listAll, listSome, quote } from '../../base/messages.js';
import { accessFactsOf, readGroupChanges } from '../../check/access-facts.js';
import { judgeAdministrators } from '../../check/administrators.js';
import { newlyStranded } from '../../check/service-users.js';
import { describeSettingsOnlyIn, unreadableFiles } from '../../gerrit/account-settings.js';
import type { Group } from '../../gerrit/group.js';
import type { Effect, EffectList } from '../../gerrit/login/effects.js';
import type { SiteState } from '../../gerrit/site-state.js';
import type { Harm } from '../../harm/harm.js';
import { groupsLeft, harmsOfLeavingLdapGroups } from '../../harm/restrictions.js';
import { countStarsAndDrafts, describeStarsAndDrafts } from '../../site/accounts/change-refs.js';
import { groupsIn } from '../../site/accounts/groups.js';
import type { Site } from '../../site/site.js';
import { mapLoaded } from '../../site/stored-state.js';
import { whyFilesAreUnreadable } from '../commands/keys.js';
import type { OpenSite } from '../open/open.js';
import type { EditOutcome } from '../outcome.js';
import { refuseIfAny } from '../refusal.js';
import type { Consequences, OpenEdit } from '../request.js';
import type { CombinedDrafts } from '../result.js';
import { conditionRefusal } from '../run-steps.js';
import type { Step } from '../step.js';
import type { Membership } from '../trailers.js';
import { sitesOf } from './comparison.js';
import type { FoundEffects } from './found.js';

/**
 * Adds the groups to `losses`. Each of `leaving` is an account and its survivor, or itself if `close` closes it. A closed
 * account stays in the groups that a block or deny rule covers, so that the rule applies if it is ever used again.
 */
async function addLostGroups(site: Site, { leaving, losses }: FoundEffects): Promise<Membership[]> {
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
async function stillActiveNotices(site: Site, after: SiteState, accounts: number[]): Promise<Advice[]> {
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
function leftBehindNotices({ site, base }: OpenSite, after: SiteState, found: FoundEffects): Promise<Advice[]> {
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

type AllEffects = Consequences & Pick<EditOutcome, 'workingLogins' | 'memberships' | 'lostUsernames'>;

/** The plugin's requirements on creators and owners only need checking if the edit changes one of their inputs. */
async function strandedBy(edit: OpenEdit, { serviceUsers, accounts, accountChanges }: CombinedDrafts): Promise<Harm[]> {
  if (!serviceUsers) return [];
  const isWritten = edit.allProjects.isWritable && serviceUsers.changes.length > 0;
  const deactivates = accountChanges.some(({ action }) => action === 'deactivate');
  if (!isWritten && !deactivates && !edit.site.settingsSwitch()) return [];
  const users = edit.allUsers;
  if ('unavailable' in users) return [];
  const stored = serviceUsers.stored.entries;
  const entries = isWritten ? [...serviceUsers.entries.values()] : [];
  const added = entries.filter((each) => !each.stored);
  const [registered, restored] = partition(added, ({ account }) => account !== undefined);
  return newlyStranded(users, {
    // An undo brings back the problems that a restored entry had.
    before: [...stored, ...restored],
    after: isWritten ? entries : stored,
    added: registered.map(({ entry }) => entry),
    accounts: users.accounts.with(accounts),
  });
}

/** A service user's owners must not get an administrator's account, which may be a person's even without a web login. */
async function gainedAdministrators({ allUsers, undo }: OpenEdit, gains: FoundEffects['gains']): Promise<Harm[]> {
  if (gains.length === 0 || undo || 'unavailable' in allUsers) return [];
  const administrators = await groupsIn(allUsers).administratorAccounts();
  const gained = gains.filter(({ account }) => administrators.has(account));
  return gained.map(({ account, entry }) => ({ kind: 'controls-other', accounts: [account], entry }));
}

/** Refuses the lines of a plan that are only meant to run while an account loses nothing. */
function refuseLosses(steps: Step[], effects: EffectList, losses: Effect[]): void {
  const effectsOn = once(() => groupBy([...effects, ...losses], ({ account }) => account));
  refuseIfAny(
    flatMap(steps, ({ conditions = [], line }) =>
      flatMap(conditions, (condition) => {
        const effect = condition.holds === 'loses nothing' ? effectsOn().get(condition.account)?.[0] : undefined;
        return effect ? [conditionRefusal(condition, `that is no longer true: ${effect.message}`).with({ line })] : [];
      }),
    ),
  );
}

/** Combines the effects that the portions have found with those that only show in the edit as a whole. */
export async function effectsOf(edit: OpenEdit, result: CombinedDrafts, after: SiteState): Promise<AllEffects> {
  const { site, extension } = edit;
  const { effects: found, ofExtension: more } = result;
  const survivorOf = (account: number): number => found.survivors.get(account) ?? account;
  const groups = groupsIn(site);
  // An account that the undo leaves as it is does not get its groups back either.
  const reversed = flatMap(edit.undo?.accounts ?? [], ([id, { memberships }]) =>
    result.accounts.has(id) ? memberships.map((each) => ({ ...each, isRemoval: !each.isRemoval })) : [],
  );
  const memberships = [...(await addLostGroups(site, found)), ...(await membershipsToChange(site, reversed))];
  const losses = sortedUnique(found.losses.keys()).map(
    (account): Effect => ({ kind: 'loses', account, message: `account ${account} loses ${found.losses.get(account)}` }),
  );
  refuseLosses(edit.steps, found.effects, losses);

  const administrators =
    found.locksOut || site.settingsSwitch()
      ? await judgeAdministrators(site, { ...sitesOf(edit, after), survivorOf }, extension?.administrators)
      : { harms: [], notices: [] };
  const groupChanges = await readGroupChanges(site, found.accountChanges);
  const facts = found.leavingLdap.length > 0 ? await accessFactsOf(site) : undefined;

  const unknownGroups = 'idguard cannot tell which groups are lost, or whether an administrator is left';
  const gains = found.gains.map(({ entry, ...effect }) => effect);
  for (const effects of [gains, more?.effects ?? [], losses]) found.effects.add(effects);
  return {
    effects: found.effects,
    sharedLosses: more?.sharedLosses ?? [],
    workingLogins: found.workingLogins,
    memberships,
    lostUsernames: found.lostUsernames,
    harms: found.harms.concat(
      administrators.harms,
      flatMap(found.accountChanges, groupChanges.harmsOf),
      facts && 'restrictions' in facts ? harmsOfLeavingLdapGroups(found.leavingLdap, facts) : [],
      await strandedBy(edit, result),
      await gainedAdministrators(edit, found.gains),
      more?.harms ?? [],
    ),
    notices: [
      ...administrators.notices,
      ...groupChanges.notices,
      ...(found.leaving.length + found.stayingActive.length > 0 ? groups.noticesIfMissing(unknownGroups) : []),
      ...(await stillActiveNotices(site, after, sortedUnique(found.stayingActive))),
      ...found.notices,
      ...(more?.notices ?? []),
      ...(await leftBehindNotices(edit, after, found)),
    ],
  };
}
