import { once } from 'es-toolkit';
import type { Advice } from '../../../base/advice.js';
import { flatMap, groupBy, pushAll } from '../../../base/collections.js';
import { TextList } from '../../../base/spool.js';
import { copyString, quote } from '../../../base/text.js';
import { isWorse, losesAllLogins } from '../../../gerrit/login/compare.js';
import type { Effect } from '../../../gerrit/login/effects.js';
import { accountOf } from '../../../gerrit/note.js';
import type { Harm } from '../../../harm/harm.js';
import type { Reason } from '../../../harm/reasons.js';
import type { AccountChange } from '../../../harm/restrictions.js';
import { settingsSwitchOf } from '../../../site/settings/switch.js';
import type { Site } from '../../../site/site.js';
import type { Draft } from '../../act/draft.js';
import { handlingOf } from '../../handling.js';
import type { OpenEdit } from '../../load/load.js';
import type { Intent } from '../../needs.js';
import type { LostName } from '../../outcome.js';
import type { EntryGain } from '../draft-harms.js';
import { accountChangesOf, accountsLeavingLdap, accountsOfAction, entryGains, harmsOfDraft } from '../draft-harms.js';
import { beforeAndAfter } from './comparison.js';
import { confirmations } from './confirmations.js';
import { effectsOnLogins, loginsThatStartWorking, lostUsernames, readdedByLoginNotices } from './login-texts.js';
import { Losses } from './losses.js';

const effectOfGain = ({ storedName, entry, username }: EntryGain): Effect => ({
  kind: 'enters-other',
  account: accountOf(username),
  message: `the owners of the service user ${quote(storedName ?? entry)} will be able to manage account ${accountOf(username)}, which has the username ${quote(entry)}`,
});

/**
 * Collects the effects of the batches on people. They come from comparing the site before and after each batch, and not
 * from the actions, so that no action can forget to report one.
 */
export class BatchEffects {
  readonly onLogins: Effect[] = [];
  readonly onServiceUsers: Effect[] = [];
  readonly harms: Harm[] = [];
  readonly accountChanges: AccountChange[] = [];
  readonly leavingLdap: number[] = [];
  readonly workingLogins = new TextList();
  readonly lostUsernames: LostName[] = [];
  readonly losses = new Losses();
  readonly notices: Advice[] = [];
  /** The accounts whose logins were compared. They are only kept if the settings change too. */
  readonly compared = new Set<number>();
  /** The lines of a plan that have a condition. */
  readonly conditionalLines: Pick<Intent, 'conditions' | 'line'>[] = [];
  /** The lines of a plan that have `--allow`, each with the accounts that this covers. */
  readonly allowingLines: { allow: Reason[]; accounts: number[] }[] = [];
  /** True if some account can no longer be logged in to in one of the ways in which it could. */
  locksSomebodyOut = false;

  constructor(
    private readonly site: Site,
    private readonly loaded: OpenEdit,
  ) {}

  add(draft: Draft, actions: Intent[]): void {
    const sites = beforeAndAfter(this.site, this.loaded, draft);
    const changesSettings = settingsSwitchOf(this.site) !== undefined;
    for (const [account, changes] of sites.changes) {
      // A message that is joined from many pieces takes several times its length in memory.
      for (const { kind, message } of effectsOnLogins(sites, changes))
        this.onLogins.push({ kind, account, message: copyString(message, 'utf8') });
      if (changesSettings) this.compared.add(account);
      else this.locksSomebodyOut ||= changes.some(isWorse) || losesAllLogins(sites, account);
    }
    pushAll(this.harms, harmsOfDraft(sites, draft));
    pushAll(this.accountChanges, accountChangesOf(sites));
    pushAll(this.leavingLdap, accountsLeavingLdap(sites));

    const closedInto = groupBy(draft.merges.keys(), sites.survivorOf);
    this.workingLogins.add(
      flatMap(sites.mayGainLogins, (account) => loginsThatStartWorking(sites, account, closedInto.get(account))),
    );
    if (handlingOf(this.loaded.common).confirmsRepairs) this.workingLogins.add(confirmations(sites, draft));
    for (const account of draft.merges.keys()) pushAll(this.lostUsernames, lostUsernames(sites, account));
    pushAll(this.onServiceUsers, entryGains(sites, draft).map(effectOfGain));
    this.losses.add(sites, draft);
    pushAll(this.notices, readdedByLoginNotices(sites));
    const editsByLine = once(() => groupBy(draft.noteEdits, ({ line }) => line));
    for (const action of actions) {
      const { conditions, line, allow } = action;
      if (conditions) this.conditionalLines.push({ conditions, line });
      if (allow)
        this.allowingLines.push({ allow, accounts: accountsOfAction(draft, action, editsByLine().get(line) ?? []) });
    }
  }
}
