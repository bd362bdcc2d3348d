import { once } from 'es-toolkit';
import { NewObjects } from '../../git/new-objects.js';
import { withTreeCache } from '../../git/tree-cache.js';
import type { Fault } from '../../rules/faults.js';
import type { NoteIndex } from '../../site/index/note-index.js';
import type { Site, Unavailable } from '../../site/site.js';
import type { Tip } from '../../site/tip.js';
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
  /**
   * The service users at the tip. Only set if an earlier run of this edit made that commit, and stopped before it wrote
   * to All-Users.
   */
  resumedNames?: string[];
}

export type Branch = NotesBranch | ServiceUsersBranch;

export const openBranch = (site: Site, tip: Tip): OpenBranch => ({
  site,
  tip,
  objects: new NewObjects(withTreeCache(site.repository.objects)),
  localRef: once(() => localRefFor(site, tip)),
});
