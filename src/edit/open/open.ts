// This folder opens a site for an edit or a plan: its branches, its notes and service users, and the mode.

import { NAME_PLACEHOLDER } from '../../advice/edit.js';
import { memoizeByObject } from '../../base/collections.js';
import { ruleContext } from '../../check/notes-check.js';
import { isValidUsername, lowerCase, type Mode } from '../../gerrit/key.js';
import type { NoteChanges } from '../../gerrit/note.js';
import { CONFIG_REF } from '../../gerrit/refs.js';
import { entriesIn, SERVICE_USER_DB } from '../../gerrit/service-user-db.js';
import { NoteSet } from '../../gerrit/site-state.js';
import { readCommit } from '../../git/commit.js';
import { mayWriteToSibling, openAllProjects, openAllUsers } from '../../site/other-project.js';
import { findServiceUserDb, readServiceUserBytes } from '../../site/service-users.js';
import type { Site, Unavailable } from '../../site/site.js';
import { StoredState, stateAt } from '../../site/stored-state.js';
import { publishedBase, type Tip } from '../../site/tip.js';
import type { DraftContext } from '../draft/draft.js';
import type { StoredServiceUsers } from '../draft/service-users.js';
import { type Branch, openBranch } from './branch.js';
import { NOT_SCANNED, type Scanned } from './scan.js';

export interface OpenSite {
  site: Site;
  /** The branch of the repository that is being edited, and that of serviceuser.db if it may be written too. */
  branches: [Branch, ...Branch[]];
  /** In All-Projects, this is the All-Users that belongs to it. */
  users: StoredState | Unavailable;
  /** The same as `users`, but only set if the notes may be edited. */
  notes: StoredState | undefined;
  serviceUsers: StoredServiceUsers;
}

async function serviceUserBytesAt({ repository: { objects } }: Site, { commit }: Tip): Promise<Buffer | Unavailable> {
  const bytes = await readServiceUserBytes(objects, await findServiceUserDb(objects, commit.tree));
  return Buffer.isBuffer(bytes) ? bytes : { unavailable: `${SERVICE_USER_DB} cannot be read: ${bytes.reason}` };
}

export async function openSite(site: Site, tip: Tip): Promise<OpenSite> {
  const branch = openBranch(site, tip);
  if (tip.ref === CONFIG_REF) {
    const serviceUsers = { bytes: await serviceUserBytesAt(site, tip), dir: site.dir, isWritable: true };
    return { site, branches: [branch], users: await openAllUsers(site), notes: undefined, serviceUsers };
  }
  const notes = stateAt(site, tip, branch.objects);
  const projects = await openAllProjects(site);
  const isWritable = 'site' in projects && mayWriteToSibling(site, projects.site);
  const bytes = 'site' in projects ? await serviceUserBytesAt(projects.site, projects.tip) : projects;
  const dir = 'site' in projects ? projects.site.dir : site.projectDir('allProjects');
  const siblings = isWritable ? [openBranch(projects.site, projects.tip)] : [];
  return { site, branches: [branch, ...siblings], users: notes, notes, serviceUsers: { bytes, dir, isWritable } };
}

export function draftContextOf(opened: OpenSite, mode: Mode, { hiddenNoteCount }: Scanned = NOT_SCANNED): DraftContext {
  const { site, users, notes, serviceUsers } = opened;
  const base = 'unavailable' in users ? new NoteSet() : users;
  return {
    site,
    base,
    mode,
    // A mistyped number is refused whatever the level of unknown-account is.
    rules: ruleContext(site, mode, (account) => base.exists(account)),
    scope: [],
    hiddenNoteCount,
    serviceUsers,
    isAllProjects: !notes,
    whyNoNotes: 'unavailable' in users ? users.unavailable : undefined,
  };
}

export const entriesOf = memoizeByObject(({ bytes }: StoredServiceUsers) => entriesIn(bytes).map(({ entry }) => entry));

const entryNamesOf = memoizeByObject((file: StoredServiceUsers) => new Set(entriesOf(file).map(lowerCase)));

/** True if serviceuser.db has this name in any case. */
export const isRegistered = ({ serviceUsers }: DraftContext, name: string): boolean =>
  entryNamesOf(serviceUsers).has(lowerCase(name));

/** Suggests an unused name to replace one of an account's names. `isTaken` knows of names beyond the site's own. */
export function freeName(
  context: DraftContext,
  name: string,
  account: number,
  isTaken?: (name: string) => boolean,
): string {
  const first = isValidUsername(`${name}-${account}`) ? `${name}-${account}` : `user-${account}`;
  const isFree = (each: string): boolean =>
    context.base.find('name', each).length === 0 && !isRegistered(context, each) && !isTaken?.(each);
  const candidates = [first, `${first}-${account}`, `${first}-${account}-${account}`];
  return candidates.find((each) => isFree(lowerCase(each))) ?? NAME_PLACEHOLDER;
}

/** The notes that the server has, and how the commits that are not pushed yet differ from them. */
export interface Unpushed extends NoteChanges {
  onServer: StoredState;
}

/** An amended commit reaches the server together with everything else that is not pushed yet. */
export async function readUnpushed({ site, tip }: Branch, notes: StoredState): Promise<Unpushed | undefined> {
  const { index, reader } = notes;
  const [parent] = tip.commit.parents;
  const base = (await publishedBase(site, tip)) ?? (parent && (await readCommit(site.repository.objects, parent)));
  if (!base) return undefined;
  const changes = await index.reader.changes(base.tree, index.tree);
  return { ...changes, onServer: new StoredState(index, reader, base.tree) };
}
