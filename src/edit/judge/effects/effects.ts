import { byGravity, type Effects } from '../../../gerrit/login/effects.js';
import { observeSite, Snapshot } from '../../../people/snapshot.js';
import { switchEffects } from '../../../people/switch/effects.js';
import { UneditedSite } from '../../../people/switch/unedited-site.js';
import { groupsIn } from '../../../site/accounts/groups.js';
import { switchOf } from '../../../site/settings/switch.js';
import type { Site } from '../../../site/site.js';
import type { Draft } from '../../act/draft.js';
import type { Loaded } from '../../load/load.js';
import { refuseIfAny } from '../../refusal.js';
import { lossRefusals } from '../refusals.js';
import { requireAdministrator } from './administrators.js';
import { type BeforeAndAfter, beforeAndAfter } from './comparison.js';
import { loginEffects, rewrittenByLogins } from './logins.js';
import { type Losses, losses } from './losses.js';
import { serviceUserEffects } from './service-users.js';

async function effectsOfSwitch(
  site: Site,
  { owners, branches }: Loaded,
  { concerned, after }: BeforeAndAfter,
): Promise<Effects> {
  const [settingsSwitch, notes] = [switchOf(site), branches.find(({ kind }) => kind === 'notes')];
  if (!settingsSwitch || !notes) return { effects: [], sharedLosses: [] };
  const snapshot = owners?.snapshot ?? new Snapshot();
  if (!owners) await observeSite(site, notes.tip, snapshot);
  const whole = new UneditedSite(site, snapshot, settingsSwitch, after.context.mode);
  return switchEffects(whole, { guessesWebLogins: !owners?.hasWebLogins, edited: concerned });
}

/** All that an edit does to people. It compares before and after, and asks no action, so that none can forget one. */
export async function effectsOf(site: Site, loaded: Loaded, draft: Draft): Promise<Losses> {
  const sites = await beforeAndAfter(site, loaded, draft);
  const onAdministrators = await requireAdministrator(site, loaded, sites);
  const lost = await losses(sites, draft, groupsIn(site));
  const [onLogins, onEntries] = [loginEffects(sites), serviceUserEffects(sites, draft)];
  refuseIfAny(lossRefusals(loaded.actions, [...onLogins, ...lost.effects]));
  const ofSwitch = await effectsOfSwitch(site, loaded, sites);
  return {
    effects: byGravity([...onLogins, ...onEntries, ...ofSwitch.effects, ...lost.effects]),
    sharedLosses: [...ofSwitch.sharedLosses, ...lost.sharedLosses],
    memberships: lost.memberships,
    notices: [...onAdministrators, ...lost.notices, ...rewrittenByLogins(sites)],
  };
}
