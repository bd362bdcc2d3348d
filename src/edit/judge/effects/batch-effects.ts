import type { Advice } from '../../../base/advice.js';
import { flatMap, groupBy, pushAll } from '../../../base/collections.js';
import { TextList } from '../../../base/spool.js';
import { copyString, quote } from '../../../base/text.js';
import { nameOf } from '../../../gerrit/key.js';
import { canLogIn } from '../../../gerrit/login/attempts.js';
import { type Effect, loginEffectsOn, loginsThatStartWorking } from '../../../gerrit/login/effects.js';
import type { LoginSite } from '../../../gerrit/login/login-site.js';
import { keepsAccess } from '../../../people/administrators.js';
import { settingsSwitchOf } from '../../../site/settings/switch.js';
import type { Site } from '../../../site/site.js';
import type { Draft } from '../../act/draft.js';
import { handlingOf } from '../../handling.js';
import type { OpenEdit } from '../../load/load.js';
import type { Intent } from '../../needs.js';
import type { LostNames } from '../../outcome.js';
import { type BeforeAndAfter, beforeAndAfter } from './comparison.js';
import { confirmations } from './confirmations.js';
import { Losses } from './losses.js';
import { addLostNames } from './lost-names.js';
import { readdedByLoginNotices } from './readded-by-login.js';

/** The serviceuser plugin lets an entry's owners manage the account whose username has exactly the entry's spelling. */
function accountOfEntry(site: LoginSite, name: string): number | undefined {
  const content = site.find(`username:${name}`)?.content;
  return content && nameOf(content.key) === name ? content.account : undefined;
}

/** Reports each service user entry that comes to apply to another account than before. */
function serviceUserEffects({ before, after }: BeforeAndAfter, { serviceUsers }: Draft): Effect[] {
  return [...serviceUsers.kept.keys(), ...serviceUsers.restored.keys()].flatMap((name): Effect[] => {
    const storedName = serviceUsers.kept.get(name);
    const account = accountOfEntry(after, name);
    if (account === undefined || (storedName !== undefined && account === accountOfEntry(before, storedName)))
      return [];
    const message = `the owners of the service user ${quote(storedName ?? name)} will be able to manage account ${account}, which has the username ${quote(name)}`;
    return [{ kind: 'enters-other', account, message }];
  });
}

/**
 * Collects the effects of the batches on people. They come from comparing the site before and after each batch, and not
 * from the actions, so that no action can forget to report one.
 */
export class BatchEffects {
  readonly onLogins: Effect[] = [];
  readonly onServiceUsers: Effect[] = [];
  readonly workingLogins = new TextList();
  readonly lostNames: LostNames = { loginNames: [], usernames: [] };
  readonly losses = new Losses();
  readonly notices: Advice[] = [];
  /** The accounts whose logins were compared. They are only kept if the settings change too. */
  readonly compared = new Set<number>();
  /** The lines of a plan that have a condition. */
  readonly conditionalLines: Pick<Intent, 'conditions' | 'line'>[] = [];
  /** True if some account can no longer be logged in to. */
  locksSomebodyOut = false;

  constructor(
    private readonly site: Site,
    private readonly loaded: OpenEdit,
  ) {}

  add(draft: Draft, actions: Intent[]): void {
    const sites = beforeAndAfter(this.site, this.loaded, draft);
    const changesSettings = settingsSwitchOf(this.site) !== undefined;
    // This assumes that the directory, the provider and people's clients keep sending the same values.
    for (const [account, notes] of sites.concerned) {
      for (const effect of loginEffectsOn(sites, account, sites.attemptsOn(account, notes))) {
        // A message that is joined from many pieces takes several times its length in memory.
        this.onLogins.push({ kind: effect.kind, account, message: copyString(effect.message, 'utf8') });
      }
      if (changesSettings) this.compared.add(account);
      else this.locksSomebodyOut ||= this.isLockedOut(sites, account);
    }
    const closedInto = groupBy(draft.merges.keys(), sites.survivorOf);
    this.workingLogins.add(
      flatMap(sites.mayGainLogins, (account) => loginsThatStartWorking(sites, account, closedInto.get(account))),
    );
    if (handlingOf(this.loaded.common).confirmsRepairs) this.workingLogins.add(confirmations(sites, draft));
    for (const account of draft.merges.keys()) addLostNames(this.lostNames, sites, account);
    pushAll(this.onServiceUsers, serviceUserEffects(sites, draft));
    this.losses.add(sites, draft);
    pushAll(this.notices, readdedByLoginNotices(sites));
    for (const { conditions, line } of actions) if (conditions) this.conditionalLines.push({ conditions, line });
  }

  private isLockedOut(sites: BeforeAndAfter, account: number): boolean {
    return (
      !keepsAccess({ site: this.site, owners: webLoginOwners(this.loaded) }, sites, account) &&
      canLogIn(sites.before, account)
    );
  }
}

/** Returns the matches with the export, unless it lists only clients and so says nothing about web logins. */
export const webLoginOwners = ({ owners }: OpenEdit): OpenEdit['owners'] => (owners?.hasWebLogins ? owners : undefined);
