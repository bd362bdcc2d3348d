import type { Advice } from '../../../base/advice.js';
import type { Listing } from '../../../base/collections.js';
import { byGravity, type Effect, type Effects } from '../../../gerrit/login/effects.js';
import { observeSite, Snapshot } from '../../../people/snapshot.js';
import { sitesOfSwitch, switchEffects } from '../../../people/switch/effects.js';
import { groupsIn } from '../../../site/accounts/groups.js';
import { switchOf } from '../../../site/settings/switch.js';
import { migrationOf } from '../../needs.js';
import type { LostNames, Membership } from '../../outcome.js';
import { asFromOneBatch, refuseIfAny } from '../../refusal.js';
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
  if (!switchOf(site) || !notes) return { effects: [], sharedLosses: [] };
  const snapshot = loaded.snapshot ?? new Snapshot();
  if (!loaded.snapshot) await observeSite(site, notes.tip, snapshot);
  return switchEffects(site, {
    snapshot,
    sitesWith: sitesOfSwitch(site, snapshot, migrationOf(common) ?? mode.judgedBy),
    guessesWebLogins: !owners?.hasWebLogins,
    isEdited: (account) => checks.effects.compared.has(account),
  });
}

/** All that an edit does to people: what its batches have found, and what only the whole shows. */
export async function effectsOf(edit: EditToJudge, newTree: string | undefined): Promise<AllEffects> {
  const { effects: found } = edit.checks;
  const onAdministrators = await requireAdministrator(edit, newTree);
  const listsMembersByDn =
    edit.loaded.owners?.file.isActiveDirectory && !edit.site.config?.get('ldap', 'groupMemberPattern');
  const lost = await found.losses.withGroups(groupsIn(edit.site), listsMembersByDn === true);
  const onLogins = byAccount(found.onLogins);
  const losses = byAccount(lost.effects);
  refuseIfAny(asFromOneBatch(lossRefusals(found.conditionalLines, onLogins.concat(losses))));
  const ofSwitch = await effectsOfSwitch(edit);
  return {
    effects: byGravity(onLogins.concat(found.onServiceUsers, ofSwitch.effects, losses)),
    sharedLosses: [...ofSwitch.sharedLosses, ...lost.sharedLosses],
    workingLogins: found.workingLogins,
    memberships: lost.memberships,
    lostNames: found.lostNames,
    notices: [...onAdministrators, ...lost.notices, ...found.notices],
  };
}
