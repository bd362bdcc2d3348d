// This folder works out how an edit affects people: which logins start or stop working, what accounts lose, and whether
// an administrator can still log in. That comes from comparing the site before and after, and not from the commands, so
// that no command can forget to report something.

import { once, partition } from 'es-toolkit';
import { flatMap, groupBy, sortedUnique } from '../../base/collections.js';
import { accessFactsOf, readGroupChanges } from '../../check/access-facts.js';
import { judgeAdministrators } from '../../check/administrators.js';
import { newlyStranded } from '../../check/service-users.js';
import type { Effect, EffectList } from '../../gerrit/login/effects.js';
import type { SiteState } from '../../gerrit/site-state.js';
import type { Harm } from '../../harm/harm.js';
import { harmsOfLeavingLdapGroups } from '../../harm/restrictions.js';
import { groupsIn } from '../../site/accounts/groups.js';
import type { EditOutcome } from '../outcome.js';
import { refuseIfAny } from '../refusal.js';
import type { Consequences, OpenEdit } from '../request.js';
import type { CombinedDrafts } from '../result.js';
import { conditionRefusal } from '../run-steps.js';
import type { Step } from '../step.js';
import { sitesOf } from './comparison.js';
import type { FoundEffects } from './found.js';
import { addLostGroups, leftBehindNotices, membershipsToChange, stillActiveNotices } from './losses.js';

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
