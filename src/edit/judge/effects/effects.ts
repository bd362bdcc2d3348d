// This folder works out how an edit affects people: which logins start or stop working, what accounts lose, and whether
// an administrator can still log in.

import type { Advice } from '../../../base/advice.js';
import { type Listing, sortedUnique } from '../../../base/collections.js';
import { type Effect, type Effects, type SharedLoss, sortBySeverity } from '../../../gerrit/login/effects.js';
import { observeSite, Snapshot } from '../../../people/snapshot.js';
import { groupLossByName } from '../../../people/switch/directory-groups.js';
import { sitesOfSwitch, switchEffects } from '../../../people/switch/effects.js';
import { groupsIn } from '../../../site/accounts/groups.js';
import { settingsSwitchOf } from '../../../site/settings/switch.js';
import { migrationOf } from '../../needs.js';
import type { LostNames, Membership } from '../../outcome.js';
import { combineBatchRefusals, refuseIfAny } from '../../refusal.js';
import type { EditToJudge } from '../batch-checks.js';
import { lossRefusals } from '../refusals.js';
import { requireAdministrator } from './administrators.js';

export interface AllEffects extends Effects {
  workingLogins: Listing<string>;
  memberships: Membership[];
  lostNames: LostNames;
  notices: Advice[];
}

const byAccount = (effects: Effect[]): Effect[] => effects.sort((left, right) => left.account - right.account);

async function effectsOfSwitch({ site, loaded, checks }: EditToJudge): Promise<Effects> {
  const { owners, branches, common, mode } = loaded;
  const notes = branches.find(({ kind }) => kind === 'notes');
  if (!settingsSwitchOf(site) || !notes) return { effects: [], sharedLosses: [] };
  const snapshot = loaded.snapshot ?? new Snapshot();
  if (!loaded.snapshot) await observeSite(site, notes.tip, snapshot);
  return switchEffects(site, {
    snapshot,
    sitesFor: sitesOfSwitch(site, snapshot, migrationOf(common) ?? mode.forRules),
    guessesWebLogins: !owners?.hasWebLogins,
    isEdited: (account) => checks.effects.compared.has(account),
  });
}

/** A directory whose groups list their members by DN finds those groups under any login name. */
async function groupLossByRename({ site, loaded, checks }: EditToJudge): Promise<SharedLoss[]> {
  if (loaded.owners?.file.listsMembersByDn && !site.config?.get('ldap', 'groupMemberPattern')) return [];
  return groupLossByName(groupsIn(site), sortedUnique(checks.effects.losses.renamed));
}

/** Combines the effects that the batches have found with those that only show in the edit as a whole. */
export async function effectsOf(edit: EditToJudge, newTree: string | undefined): Promise<AllEffects> {
  const { effects: found } = edit.checks;
  const administratorNotices = await requireAdministrator(edit, newTree);
  const lost = await found.losses.withGroups(groupsIn(edit.site));
  const onLogins = byAccount(found.onLogins);
  const losses = byAccount(lost.effects);
  refuseIfAny(combineBatchRefusals(lossRefusals(found.conditionalLines, onLogins.concat(losses))));
  const settingsEffects = await effectsOfSwitch(edit);
  return {
    effects: sortBySeverity(onLogins.concat(found.onServiceUsers, settingsEffects.effects, losses)),
    sharedLosses: [...settingsEffects.sharedLosses, ...(await groupLossByRename(edit))],
    workingLogins: found.workingLogins,
    memberships: lost.memberships,
    lostNames: found.lostNames,
    notices: [...administratorNotices, ...lost.notices, ...found.notices],
  };
}
