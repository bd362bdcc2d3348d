import { byGravity, type Effect, type Effects, loginEffectsOn } from '../../../gerrit/login/effects.js';
import { observeSite, Snapshot } from '../../../people/snapshot.js';
import { sitesOfSwitch, switchEffects } from '../../../people/switch/effects.js';
import { groupsIn } from '../../../site/accounts/groups.js';
import { switchOf } from '../../../site/settings/switch.js';
import type { Site } from '../../../site/site.js';
import type { Draft } from '../../act/draft.js';
import { aloneIn, type Loaded } from '../../load/load.js';
import { refuseIfAny } from '../../refusal.js';
import { lossRefusals } from '../refusals.js';
import { requireAdministrator } from './administrators.js';
import { type BeforeAndAfter, beforeAndAfter } from './comparison.js';
import { type Losses, losses } from './losses.js';
import { rewrittenByLogins } from './rewritten.js';
import { serviceUserEffects } from './service-users.js';

/** The directory, the provider and people's clients go on supplying what they did. */
const loginEffects = (sites: BeforeAndAfter): Effect[] =>
  [...sites.concerned].flatMap(([account, notes]) => loginEffectsOn(sites, account, sites.attemptsOn(account, notes)));

async function effectsOfSwitch(site: Site, loaded: Loaded, sites: BeforeAndAfter): Promise<Effects> {
  const [{ owners, branches }, alone] = [loaded, aloneIn(loaded)];
  const notes = branches.find(({ kind }) => kind === 'notes');
  if (!switchOf(site) || !notes) return { effects: [], sharedLosses: [] };
  const snapshot = loaded.snapshot ?? new Snapshot();
  if (!loaded.snapshot) await observeSite(site, notes.tip, snapshot);
  const sitesWith = sitesOfSwitch(site, snapshot, sites.after.context.mode);
  const isEdited = (account: number): boolean => sites.concerned.has(account) || alone?.compared.has(account) === true;
  return switchEffects(site, { snapshot, sitesWith, guessesWebLogins: !owners?.hasWebLogins, isEdited });
}

/** All that an edit does to people. It compares before and after, and asks no action, so that none can forget one. */
export async function effectsOf(site: Site, loaded: Loaded, draft: Draft): Promise<Losses> {
  const sites = await beforeAndAfter(site, loaded, draft);
  const onAdministrators = await requireAdministrator(site, loaded, sites);
  const alone = aloneIn(loaded);
  const lost = await losses(sites, draft, groupsIn(site), alone?.renamed ?? []);
  const [onLogins, onEntries] = [loginEffects(sites), serviceUserEffects(sites, draft)];
  refuseIfAny(lossRefusals(loaded.actions, [...onLogins, ...lost.effects]));
  const ofSwitch = await effectsOfSwitch(site, loaded, sites);
  return {
    effects: byGravity(onLogins.concat(onEntries, ofSwitch.effects, lost.effects, alone?.effects ?? [])),
    sharedLosses: [...ofSwitch.sharedLosses, ...lost.sharedLosses],
    memberships: lost.memberships,
    notices: [...onAdministrators, ...lost.notices, ...rewrittenByLogins(sites), ...(alone?.notices ?? [])],
  };
}
