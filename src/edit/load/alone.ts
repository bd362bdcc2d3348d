import { type NotesCheck, ruleContext } from '../../check/notes-check.js';
import { isReadable, type Note, type ReadableNote } from '../../gerrit/note.js';
import type { Owners } from '../../people/owners.js';
import type { Snapshot } from '../../people/snapshot.js';
import { groupsIn } from '../../site/accounts/groups.js';
import { switchOf } from '../../site/settings/switch.js';
import type { Site } from '../../site/site.js';
import type { Action } from '../action.js';
import type { ByAccount } from '../alone/by-account.js';
import { EditedAlone } from '../alone/edit-alone.js';
import { migrationChangesLogins, migrationOf, type Needs } from '../needs.js';
import type { OpenBranch } from './branch.js';
import type { ModeChoice } from './mode.js';
import { convertedNotes } from './notes.js';
import type { Scanned } from './scan.js';
import type { StoredNotes } from './stored.js';

/** What is known once the whole site is scanned. */
interface ScannedSite {
  check: NotesCheck;
  actions: Action[];
  needs: Needs[];
  mode: ModeChoice;
  changedSincePlan: ReadonlySet<number>;
  scanned: Scanned;
  snapshot: Snapshot;
  owners: Owners | undefined;
}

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
  const edited = new EditedAlone(byAccount, judging, { logins: site.logins, mode: refilesFor ?? mode.judgedBy });
  return edited.editAll({ snapshot, owners, scanned, needs, recoded, reserved }, objects);
}

/** The draft may come upon such an account's notes by a hash that collides. It only has to migrate those that stay. */
export function withoutAlone(stored: StoredNotes, { accounts, removals }: EditedAlone): StoredNotes {
  const isAlone = (note: Note): note is ReadableNote => isReadable(note) && accounts.has(note.content.account);
  const mixedCase = stored.notes.filter(isAlone).filter(({ content }) => content.ids);
  const moved = stored.refileable.concat(mixedCase);
  const paths = new Set(moved.map(({ entry }) => entry.path));
  for (const path of paths.size > 0 ? removals : []) paths.delete(path);
  return {
    ...stored,
    notes: stored.notes.filter((note) => !isAlone(note)),
    refileable: moved.filter(({ entry }) => paths.has(entry.path)),
  };
}
