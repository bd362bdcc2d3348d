import { compact, difference } from 'es-toolkit';
import { Advice } from '../../../base/advice.js';
import { quote } from '../../../base/text.js';
import { emailsOf } from '../../../gerrit/account.js';
import { byGravity, type Effect, type Effects, loginEffectsOn } from '../../../gerrit/login/effects.js';
import { logIn } from '../../../gerrit/login/log-in.js';
import { isUsername } from '../../../gerrit/note.js';
import { observeSite, Snapshot } from '../../../people/snapshot.js';
import { sitesOfSwitch, switchEffects } from '../../../people/switch/effects.js';
import { groupsIn } from '../../../site/accounts/groups.js';
import { switchOf } from '../../../site/settings/switch.js';
import type { Site } from '../../../site/site.js';
import type { Draft } from '../../act/draft.js';
import type { Loaded } from '../../load/load.js';
import { refuseIfAny } from '../../refusal.js';
import { lossRefusals } from '../refusals.js';
import { requireAdministrator } from './administrators.js';
import { type BeforeAndAfter, beforeAndAfter } from './comparison.js';
import { type Losses, losses } from './losses.js';
import { serviceUserEffects } from './service-users.js';

/** The directory, the provider and people's clients go on supplying what they did. */
const loginEffects = (sites: BeforeAndAfter): Effect[] =>
  [...sites.concerned].flatMap(([account, notes]) => loginEffectsOn(sites, account, sites.attemptsOn(account, notes)));

/** Says what the next login puts back of all that the edit takes from an account. */
function rewrittenByLogins({ before, after, edited, attemptsOn }: BeforeAndAfter): Advice[] {
  return edited.flatMap((account) => {
    const own = before.ofAccount(account);
    const lost = difference(emailsOf(own), emailsOf(after.ofAccount(account)));
    const attempts = attemptsOn(account, own).filter(({ way }) => way === 'web');
    return attempts.flatMap((attempt) => {
      const login = logIn(after, attempt);
      const { username, email } = (login.outcome === 'reaches' && login.account === account && login.writes) || {};
      const subject = `the next login as ${quote(login.key)}`;
      return compact([
        username &&
          own.some(isUsername) &&
          new Advice(`${subject} writes the username ${quote(username)} again (not in Gerrit 3.5)`),
        email &&
          lost.includes(email) &&
          new Advice(`${subject} brings ${quote(email)} back, unless you change it at the login provider too`),
      ]);
    });
  });
}

async function effectsOfSwitch(site: Site, { owners, branches }: Loaded, sites: BeforeAndAfter): Promise<Effects> {
  const notes = branches.find(({ kind }) => kind === 'notes');
  if (!switchOf(site) || !notes) return { effects: [], sharedLosses: [] };
  const snapshot = owners?.snapshot ?? new Snapshot();
  if (!owners) await observeSite(site, notes.tip, snapshot);
  const sitesWith = sitesOfSwitch(site, snapshot, sites.after.context.mode);
  return switchEffects(site, { snapshot, sitesWith, guessesWebLogins: !owners?.hasWebLogins, edited: sites.concerned });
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
