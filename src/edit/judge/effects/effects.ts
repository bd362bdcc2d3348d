import type { Draft } from '../../act/draft.js';
import type { Loaded } from '../../load/load.js';
import { EFFECT_KINDS } from '../../outcome.js';
import { refuseIfAny } from '../../refusal.js';
import { lossRefusals } from '../refusals.js';
import { requireAdministrator } from './administrators.js';
import { beforeAndAfter } from './comparison.js';
import { loginEffects, rewrittenByLogins } from './logins.js';
import { type Losses, losses } from './losses.js';
import { serviceUserEffects } from './service-users.js';

/** All that an edit does to people. It compares before and after, and asks no action, so that none can forget one. */
export async function effectsOf(loaded: Loaded, draft: Draft): Promise<Losses> {
  const sites = await beforeAndAfter(loaded, draft);
  const onAdministrators = await requireAdministrator(loaded, sites);
  const lost = await losses(sites, draft, loaded.groups);
  const [onLogins, onEntries] = [loginEffects(sites), serviceUserEffects(sites, draft)];
  refuseIfAny(lossRefusals(loaded.actions, [...onLogins, ...lost.effects]));
  const effects = [...onLogins, ...onEntries, ...lost.effects];
  return {
    effects: EFFECT_KINDS.flatMap((kind) => effects.filter((effect) => effect.kind === kind)),
    memberships: lost.memberships,
    notices: [...onAdministrators, ...lost.notices, ...rewrittenByLogins(sites)],
  };
}
