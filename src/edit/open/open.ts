// This folder opens a site for an edit or a plan: its branches, its notes and service users, and the mode.

import { NAME_PLACEHOLDER } from '../../advice/idguard.js';
import type { Advice } from '../../base/messages.js';
import { type FinalMode, isValidUsername, lowerCase, type Mode } from '../../gerrit/key.js';
import type { SiteChange } from '../../gerrit/login/compare.js';
import type { Attempt } from '../../gerrit/login/types.js';
import type { NoteChanges, ReadableNote } from '../../gerrit/note.js';
import { CONFIG_REF } from '../../gerrit/refs.js';
import type { ServiceUsers } from '../../gerrit/service-user-db.js';
import { NoteSet, type SiteState } from '../../gerrit/site-state.js';
import { readCommit } from '../../git/commit.js';
import type { Site, Unavailable } from '../../site/site.js';
import { StoredState } from '../../site/stored-state.js';
import {
  mayWriteToSibling,
  openAllUsers,
  publishedBase,
  serviceUsersAt,
  siblingTip,
  stateAt,
  type Tip,
} from '../../site/tip.js';
import { type Branch, openBranch } from './branch.js';

export interface ModeChoice {
  /** The mode that the actions run in. Undefined if no mode is set, and the stored notes do not show one. */
  forActions: Mode | undefined;
  /** The mode that the rules use. If `forActions` is unknown, this is `migration`, which accepts either note ID. */
  forRules: Mode;
  /** The mode in which people log in before the edit. If that is not known, this is `migration` too. */
  beforeEdit: Mode;
  notice?: Advice;
}

export const inMode = (mode: Mode): ModeChoice => ({ forActions: mode, forRules: mode, beforeEdit: mode });

/** What is known about people's logins, beyond what the notes show. */
export interface KnownLogins {
  /** Returns the logins that the owner of an account with these notes would try. */
  attemptsOn?(sites: SiteChange, account: number, notes: ReadableNote[]): Attempt[];
  /** The accounts of the people whose login sends this email address, without having stored it. */
  accountsSending?(email: string): number[];
  /** True if somebody has this name, in lower case, even though the site may not have it. */
  hasName?(name: string): boolean;
}

/** The edit or the plan that opens the site fills in the last five fields, as it finds them out. */
export interface OpenSite {
  site: Site;
  isAllProjects: boolean;
  /** The site itself, unless that is All-Projects. */
  allUsers: Site | Unavailable;
  /** The branch of the repository that is being edited, and that of serviceuser.db if it may be written too. */
  branches: [Branch, ...Branch[]];
  /** In All-Projects, this is the All-Users that belongs to it. */
  users: StoredState | Unavailable;
  /** The same as `users`, but only set if the notes may be edited. */
  notes: StoredState | undefined;
  /** What a draft lies over: `users`, or else an empty state. */
  base: SiteState;
  serviceUsers: ServiceUsers;
  /** `dir` is where All-Projects is, or should be. */
  allProjects: { dir: string; isWritable: boolean };
  mode: ModeChoice;
  migratesTo?: FinalMode;
  undo?: { newUsernames: ReadonlySet<string> };
  unpushed?: Unpushed;
  extension?: KnownLogins;
}

export async function openSite(tip: Tip): Promise<OpenSite> {
  const { site } = tip;
  const isAllProjects = tip.ref === CONFIG_REF;
  const branches: OpenSite['branches'] = [openBranch(tip)];
  const notes = isAllProjects ? undefined : stateAt(tip, branches[0].objects);
  const projects = isAllProjects ? tip : await siblingTip(site, 'allProjects');
  const isWritable = 'site' in projects && mayWriteToSibling(site, projects.site);
  if (isWritable && !isAllProjects) branches.push(openBranch(projects));
  const allProjects = { dir: 'site' in projects ? projects.site.dir : site.projectDir('allProjects'), isWritable };
  const serviceUsers = await serviceUsersAt(projects);
  const users = notes ?? (await openAllUsers(site));
  const base = 'unavailable' in users ? new NoteSet() : users;
  return {
    site,
    isAllProjects,
    allUsers: isAllProjects ? await site.sibling('allUsers') : site,
    branches,
    users,
    notes,
    base,
    serviceUsers,
    allProjects,
    mode: inMode(site.mode),
  };
}

/** Suggests an unused name to replace one of an account's names. */
export function freeName({ base, serviceUsers, extension }: OpenSite, name: string, account: number): string {
  const first = isValidUsername(`${name}-${account}`) ? `${name}-${account}` : `user-${account}`;
  const isFree = (each: string): boolean =>
    base.find('name', each).length === 0 && !serviceUsers.hasInAnyCase(each) && !extension?.hasName?.(each);
  const candidates = [first, `${first}-${account}`, `${first}-${account}-${account}`];
  return candidates.find((each) => isFree(lowerCase(each))) ?? NAME_PLACEHOLDER;
}

/** The notes that the server has, and how the commits that are not pushed yet differ from them. */
export interface Unpushed extends NoteChanges {
  onServer: StoredState;
}

/** An amended commit reaches the server together with everything else that is not pushed yet. */
export async function readUnpushed(tip: Tip, notes: StoredState): Promise<Unpushed | undefined> {
  const { index, reader } = notes;
  const [parent] = tip.commit.parents;
  const base = (await publishedBase(tip)) ?? (parent && (await readCommit(tip.site.repository.objects, parent)));
  if (!base) return undefined;
  const changes = await index.reader.changes(base.tree, index.tree);
  return { ...changes, onServer: new StoredState(index, reader, base.tree) };
}
