import { once } from 'es-toolkit';
import { CannotRun } from '../../base/errors.js';
import { CONFIG_REF, EXTERNAL_IDS_REF } from '../../gerrit/refs.js';
import { NewObjects } from '../../git/new-objects.js';
import { withTreeCache } from '../../git/tree-cache.js';
import type { Fault } from '../../rules/faults.js';
import type { NoteIndex } from '../../site/index/note-index.js';
import type { Site, Unavailable } from '../../site/site.js';
import { findTip, requireTip, type Tip, tipToWorkOn } from '../../site/tip.js';
import { type ActionList, belongsInAllProjects, isTrueOfAll } from '../action.js';
import type { LocalRef } from '../outcome.js';
import { localRefFor } from './local-ref.js';

/** One of the two guarded refs, as an edit finds it. */
export interface OpenBranch {
  site: Site;
  tip: Tip;
  /** The repository's objects, and those that the edit adds. */
  objects: NewObjects;
  /**
   * Returns the local ref to move. It refuses if a commit could lose work, so only call it if the edit needs the
   * branch.
   */
  localRef(): Promise<LocalRef>;
}

export interface NotesBranch extends OpenBranch {
  kind: 'notes';
  index: NoteIndex;
  /** All the faults of the tip, if it was scanned and they are few. */
  oldFaults: Fault[] | undefined;
}

export interface ServiceUsersBranch extends OpenBranch {
  kind: 'service users';
  users: NoteIndex | Unavailable;
}

export type Branch = NotesBranch | ServiceUsersBranch;

export const openBranch = (site: Site, tip: Tip): OpenBranch => ({
  site,
  tip,
  objects: new NewObjects(withTreeCache(site.repository.objects)),
  localRef: once(() => localRefFor(site, tip)),
});

export async function tipToEdit(site: Site, actions: ActionList): Promise<Tip> {
  if (!belongsInAllProjects(actions))
    return tipToWorkOn(site, () => isTrueOfAll(actions, ({ applyInAllProjects }) => applyInAllProjects));
  if (await findTip(site, EXTERNAL_IDS_REF)) {
    throw new CannotRun(
      `${site.dir} is All-Users, but service users are stored in All-Projects. Run the command there, for example with -C ${site.projectDir('allProjects')}`,
    );
  }
  return requireTip(site, CONFIG_REF);
}
