// This folder works out how an edit affects people: which logins start or stop working, what accounts lose, and whether
// an administrator can still log in. That comes from comparing the site before and after, and not from the commands, so
// that no command can forget to report something.

import { compact, once, partition } from 'es-toolkit';
import { flatMap, groupBy, type Listing, pushAll, sortedUnique } from '../../base/collections.js';
import { type Advice, quote } from '../../base/messages.js';
import { SpooledList } from '../../base/spool.js';
import { accessFactsOf, readGroupChanges } from '../../check/access-facts.js';
import { judgeAdministrators } from '../../check/administrators.js';
import { newlyStranded } from '../../check/service-users.js';
import type { EditedAccount } from '../../gerrit/account.js';
import { isWorse, losesAllLogins } from '../../gerrit/login/compare.js';
import { type Effect, EffectList } from '../../gerrit/login/effects.js';
import { accountOf } from '../../gerrit/note.js';
import type { SiteState } from '../../gerrit/site-state.js';
import type { Harm } from '../../harm/harm.js';
import { type AccountChange, harmsOfLeavingLdapGroups } from '../../harm/restrictions.js';
import { accountsIn } from '../../site/accounts/accounts.js';
import { groupsIn } from '../../site/accounts/groups.js';
import { settingsSwitchOf } from '../../site/settings/switch.js';
import { Site } from '../../site/site.js';
import { mapLoaded, whenLoaded } from '../../site/stored-state.js';
import type { DraftContext } from '../draft/draft.js';
import type { ServiceUsersDraft } from '../draft/service-users.js';
import type { OpenEdit } from '../open-edit.js';
import { refuseIfAny } from '../refusal.js';
import type { Consequences } from '../request.js';
import { conditionRefusal } from '../run-steps.js';
import type { Change, Step } from '../step.js';
import type { Membership } from '../trailers.js';
import { type Comparison, sitesOf } from './comparison.js';
import { accountChangesOf, entryGains, harmsOfEntries, harmsTo, leavesLdap } from './harms.js';
import {
  confirmations,
  effectsOnLogins,
  type LostName,
  loginsThatStartWorking,
  lostUsernames,
  readdedByLoginNotices,
} from './logins.js';
import {
  addLostGroups,
  directoryGroupsOf,
  leftBehindNotices,
  lossesOf,
  membershipsToChange,
  stillActiveNotices,
} from './losses.js';

export interface AllEffects extends Consequences {
  /** A description of each login that did not lead to its account before the edit, and does now. */
  workingLogins: Listing<string>;
  memberships: Membership[];
  lostUsernames: LostName[];
}

function examine(sites: Comparison, account: number) {
  const changes = sites.changesOf(account);
  const isEdited = sites.edited.has(account);
  const workingLogins = loginsThatStartWorking(sites, account, changes);
  const keepsLogin = workingLogins.length > 0 || changes.some(({ result }) => result === 'own');
  const isMerged = sites.survivorOf(account) !== account;
  const isLeftBehind = isEdited && !keepsLogin && !isMerged && losesAllLogins(sites, account);
  const directoryGroups = directoryGroupsOf(sites, account);
  return {
    account,
    effects: effectsOnLogins(sites, changes),
    harms: harmsTo(sites, account, changes),
    accountChanges: accountChangesOf(sites, account, changes),
    workingLogins,
    lostUsernames: lostUsernames(sites, account, changes),
    notices: isEdited ? readdedByLoginNotices(sites, account, changes) : [],
    losses: compact([...(isEdited ? lossesOf(sites, account) : []), directoryGroups.loss]),
    locksOut: isLeftBehind || isMerged || changes.some(isWorse),
    // The groups of an inactive account grant no access, and must not be passed on to the survivor.
    leavesGroups: isMerged ? sites.before.isActive(account) : sites.draft.closed.has(account),
    staysActive: isLeftBehind && sites.after.isActive(account),
    leavesLdap: isEdited && leavesLdap(sites, account),
    isRenamed: directoryGroups.isRenamed,
  };
}

/** What the comparisons of all portions have found. */
export class FoundEffects {
  readonly effects = new EffectList();
  readonly gains: (Effect & { entry: string })[] = [];
  readonly harms: Harm[] = [];
  readonly accountChanges: AccountChange[] = [];
  readonly workingLogins = new SpooledList<string>();
  readonly lostUsernames: LostName[] = [];
  readonly notices: Advice[] = [];
  readonly losses = new Map<number, string>();
  readonly survivors = new Map<number, number>();
  readonly leaving: AccountChange[] = [];
  readonly stayingActive: number[] = [];
  readonly leavingLdap: number[] = [];
  readonly renamed: number[] = [];
  locksOut = false;

  async add(sites: Comparison): Promise<void> {
    for (const found of await mapLoaded(sites.concerned, (account) => examine(sites, account))) {
      const { account } = found;
      this.effects.add(found.effects);
      this.workingLogins.add(found.workingLogins);
      for (const list of ['harms', 'accountChanges', 'lostUsernames', 'notices'] as const)
        pushAll<unknown>(this[list], found[list]);
      if (found.losses.length > 0) this.losses.set(account, found.losses.join('; '));
      this.locksOut ||= found.locksOut;
      if (found.leavesGroups) this.leaving.push({ from: account, to: sites.survivorOf(account) });
      if (found.staysActive) this.stayingActive.push(account);
      if (found.leavesLdap) this.leavingLdap.push(account);
      if (found.isRenamed) this.renamed.push(account);
    }
    for (const closed of sites.draft.merges.keys()) this.survivors.set(closed, sites.survivorOf(closed));
    pushAll(this.harms, await whenLoaded(() => harmsOfEntries(sites)));
    for (const { stored, entry, username } of await whenLoaded(() => entryGains(sites))) {
      const message = `the owners of the service user ${quote(stored?.entry ?? entry)} will be able to manage account ${accountOf(username)}, which has the username ${quote(entry)}`;
      this.gains.push({ kind: 'enters-other', account: accountOf(username), message, entry });
    }
    // Removing what an edit has added repairs nothing.
    if (!sites.edit.undo) this.workingLogins.add(await whenLoaded(() => confirmations(sites)));
  }
}

/** What `effectsOf` needs to know of an edit's result. */
interface Edited {
  effects: FoundEffects;
  serviceUsers: ServiceUsersDraft | undefined;
  accounts: ReadonlyMap<number, EditedAccount>;
  accountChanges: Change[];
}

/** The plugin's requirements on creators and owners only need checking if the edit changes one of their inputs. */
async function strandedBy(context: DraftContext, { serviceUsers, accounts, accountChanges }: Edited): Promise<Harm[]> {
  if (!serviceUsers) return [];
  const isWritten = context.serviceUsers.isWritable && serviceUsers.changes.length > 0;
  const deactivates = accountChanges.some(({ action }) => action === 'deactivate');
  if (!isWritten && !deactivates && !settingsSwitchOf(context.site)) return [];
  const users = context.isAllProjects ? await context.site.sibling('allUsers') : context.site;
  if ('unavailable' in users) return [];
  const stored = [...serviceUsers.stored.values()];
  const entries = isWritten ? [...serviceUsers.entries.values()] : [];
  const added = entries.filter((each) => !each.stored);
  const [registered, restored] = partition(added, ({ account }) => account !== undefined);
  return newlyStranded(users, {
    // An undo brings back the problems that a restored entry had.
    before: [...stored, ...restored],
    after: isWritten ? entries : stored,
    added: registered.map(({ entry }) => entry),
    accounts: accountsIn(users).with(accounts),
  });
}

/** A service user's owners must not get an administrator's account, which may be a person's even without a web login. */
async function gainedAdministrators({ site, undo }: OpenEdit, gains: FoundEffects['gains']): Promise<Harm[]> {
  const users = gains.length > 0 && !undo ? await site.sibling('allUsers') : undefined;
  const administrators = users instanceof Site ? await groupsIn(users).administrators(users.config) : undefined;
  if (!administrators || 'unavailable' in administrators) return [];
  return gains
    .filter(({ account }) => administrators.accounts.has(account as number))
    .map(({ account, entry }) => ({ kind: 'controls-other', accounts: [account as number], entry }));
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
export async function effectsOf(
  edit: OpenEdit,
  result: Edited,
  after: SiteState,
  more: Consequences | undefined,
): Promise<AllEffects> {
  const { site, context, extension, request } = edit;
  const found = result.effects;
  const survivorOf = (account: number): number => found.survivors.get(account) ?? account;
  const groups = groupsIn(site);
  // An account that the undo leaves as it is does not get its groups back either.
  const reversed = flatMap(edit.undo?.accounts ?? [], ([id, { memberships }]) =>
    result.accounts.has(id) ? memberships.map((each) => ({ ...each, isRemoval: !each.isRemoval })) : [],
  );
  const memberships = [
    ...(await addLostGroups(site, found.leaving, found.losses)),
    ...(await membershipsToChange(site, reversed)),
  ];
  const losses = sortedUnique(found.losses.keys()).map(
    (account): Effect => ({ kind: 'loses', account, message: `account ${account} loses ${found.losses.get(account)}` }),
  );
  refuseLosses(request.steps, found.effects, losses);

  const administrators =
    found.locksOut || settingsSwitchOf(site)
      ? await judgeAdministrators(site, { ...sitesOf(edit, context, after), survivorOf }, extension?.administrators)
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
      await strandedBy(context, result),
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
      ...(await leftBehindNotices(context, after, found.survivors)),
    ],
  };
}
