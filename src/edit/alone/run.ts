import { ruleContext } from '../../check/notes-check.js';
import { groupsIn } from '../../site/accounts/groups.js';
import { switchOf } from '../../site/settings/switch.js';
import type { Site } from '../../site/site.js';
import type { OpenBranch } from '../load/branch.js';
import type { ScannedSite } from '../load/load.js';
import { convertedNotes } from '../load/notes.js';
import { migrationChangesLogins, migrationOf } from '../needs.js';
import type { ByAccount } from './by-account.js';
import { AloneEditor } from './edit-alone.js';
import type { EditedAlone } from './result.js';

/** They go through the draft, where it is made sure that one is left. */
async function administratorsOf(site: Site): Promise<number[]> {
  const sets = await Promise.all(
    [site.config, switchOf(site)?.today].map((each) => groupsIn(site).administrators(each)),
  );
  return sets.flatMap((each) => ('unavailable' in each ? [] : [...each.accounts]));
}

export async function editAlone(
  { site, objects }: OpenBranch,
  byAccount: ByAccount,
  known: ScannedSite,
): Promise<EditedAlone> {
  const { check, actions, needs, mode, scanned, snapshot, owners } = known;
  const target = migrationOf(actions);
  const refilesFor = actions.some(({ undoes }) => undoes) ? undefined : target;
  const judging = {
    site,
    actions,
    mode,
    owners,
    snapshot,
    refilesFor,
    context: ruleContext(site, mode.judgedBy, (account) => check.accounts.refs.exists(account)),
    movesMatter: migrationChangesLogins(target, site.logins),
    hasRefileable: scanned.refileable.length > 0,
  };
  const reserved = [...known.changedSincePlan, ...(await administratorsOf(site))];
  const recoded = await convertedNotes(check.index, scanned.faulty);
  site.showProgress('editing the accounts');
  const edited = new AloneEditor(byAccount, judging, { logins: site.logins, mode: refilesFor ?? mode.judgedBy });
  return edited.editAll({ snapshot, owners, scanned, needs, recoded, reserved }, objects);
}
