// This folder works out how an edit affects people: which logins start or stop working, what accounts lose, and whether
// an administrator can still log in.

import { compact } from 'es-toolkit';
import type { Advice } from '../../../base/advice.js';
import { flatMap, type Listing, sortedUnique } from '../../../base/collections.js';
import { accessFactsOf, readGroupChanges } from '../../../check/access-facts.js';
import { newlyStranded } from '../../../check/service-user-owners.js';
import { type Effect, type Effects, type SharedLoss, sortBySeverity } from '../../../gerrit/login/effects.js';
import type { Harm } from '../../../harm/harm.js';
import { harmsOfLeavingLdapGroups } from '../../../harm/restrictions.js';
import { observeSite, Snapshot } from '../../../people/snapshot.js';
import { groupLossByName } from '../../../people/switch/directory-groups.js';
import type { SwitchEffects } from '../../../people/switch/effects.js';
import { sitesOfSwitch, switchEffects } from '../../../people/switch/effects.js';
import { accountsIn } from '../../../site/accounts/accounts.js';
import { groupsIn } from '../../../site/accounts/groups.js';
import { settingsSwitchOf } from '../../../site/settings/switch.js';
import { entriesIn, entryNamesIn } from '../../load/service-users.js';
import { migrationOf } from '../../needs.js';
import type { LostName, Membership } from '../../outcome.js';
import { combineBatchRefusals, refuseIfAny } from '../../refusal.js';
import type { EditToJudge } from '../batch-checks.js';
import { lossRefusals } from '../refusals.js';
import { administratorsAfter } from './administrators.js';

export interface AllEffects extends Effects {
  workingLogins: Listing<string>;
  memberships: Membership[];
  lostUsernames: LostName[];
  harms: Harm[];
  notices: Advice[];
}

const byAccount = (effects: Effect[]): Effect[] => effects.sort((left, right) => left.account - right.account);

async function effectsOfSwitch({ site, loaded, checks }: EditToJudge): Promise<SwitchEffects> {
  const { owners, branches, common, mode } = loaded;
  const notes = branches.find(({ kind }) => kind === 'notes');
  if (!settingsSwitchOf(site) || !notes) return { effects: [], sharedLosses: [], harms: [] };
  const snapshot = loaded.snapshot ?? new Snapshot();
  if (!loaded.snapshot) await observeSite(site, notes.tip, snapshot);
  return switchEffects(site, {
    snapshot,
    sitesFor: sitesOfSwitch(site, snapshot, migrationOf(common) ?? mode.forRules),
    serviceUsers: new Set(entryNamesIn(loaded.serviceUsers.bytes)),
    guessesWebLogins: !owners?.hasWebLogins,
    isEdited: (account) => checks.effects.compared.has(account),
  });
}

/** A directory whose groups list their members by DN finds those groups under any login name. */
async function groupLossByRename({ site, loaded, checks }: EditToJudge): Promise<SharedLoss[]> {
  if (loaded.owners?.file.listsMembersByDn && !site.config?.get('ldap', 'groupMemberPattern')) return [];
  return groupLossByName(groupsIn(site), sortedUnique(checks.effects.losses.renamed));
}

/** The plugin's requirements on creators and owners only need checking if the edit changes one of their inputs. */
async function strandedByEdit({ site, loaded, edited }: EditToJudge): Promise<Harm[]> {
  const draft = loaded.serviceUsers.isWritable ? edited.serviceUsers : undefined;
  const deactivates = edited.accountChanges.some(({ action }) => action === 'deactivate');
  if (!draft && !deactivates && !settingsSwitchOf(site)) return [];
  const users = loaded.branches[0]?.kind === 'notes' ? site : await site.sibling('allUsers');
  if ('unavailable' in users) return [];
  const stored = entriesIn(loaded.serviceUsers.bytes);
  const after = draft ? entriesIn(draft.bytes) : stored;
  return newlyStranded(users, {
    // An undo brings back the problems that a restored entry had.
    before: [...stored, ...after.filter(({ entry }) => draft?.restored.has(entry))],
    after,
    added: compact(draft?.changes.map(({ action, key }) => action === 'register' && key) ?? []),
    accounts: accountsIn(users).with(edited.accounts),
  });
}

async function endingRestrictions({ site, checks }: EditToJudge): Promise<{ harms: Harm[]; notices: Advice[] }> {
  const { accountChanges, leavingLdap } = checks.effects;
  const { harmsOf, notices } = await readGroupChanges(site, accountChanges);
  const facts = leavingLdap.length > 0 ? await accessFactsOf(site) : undefined;
  const ofLdapGroups = facts && 'restrictions' in facts ? harmsOfLeavingLdapGroups(leavingLdap, facts) : [];
  return { harms: flatMap(accountChanges, harmsOf).concat(ofLdapGroups), notices };
}

/** Combines the effects that the batches have found with those that only show in the edit as a whole. */
export async function effectsOf(edit: EditToJudge, newTree: string | undefined): Promise<AllEffects> {
  const { effects: found } = edit.checks;
  const administrators = await administratorsAfter(edit, newTree);
  const restrictions = await endingRestrictions(edit);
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
    lostUsernames: found.lostUsernames,
    harms: found.harms.concat(
      settingsEffects.harms,
      administrators.harms,
      restrictions.harms,
      await strandedByEdit(edit),
    ),
    notices: [...administrators.notices, ...restrictions.notices, ...lost.notices, ...found.notices],
  };
}
