// This folder has the first step of an edit. It opens the branches, chooses the mode, splits the edit into batches, and
// reads the notes, accounts and service users that each batch needs.

import { once } from 'es-toolkit';
import type { Advice } from '../../base/advice.js';
import { EXTERNAL_IDS_REF } from '../../gerrit/refs.js';
import { loginNotices } from '../../people/notices.js';
import { Owners } from '../../people/owners.js';
import type { Snapshot } from '../../people/snapshot.js';
import type { NoteIndex } from '../../site/index/note-index.js';
import type { Site, Unavailable } from '../../site/site.js';
import type { Tip } from '../../site/tip.js';
import { type Action, actionsOfAllItems, inAllProjects } from '../action.js';
import { isRepair, migrationOf, type Needs } from '../needs.js';
import { Refusal } from '../refusal.js';
import type { EditRequest } from '../request.js';
import { type Branch, type OpenBranch, openBranch } from './branch.js';
import { dependsOnMode, inMode, type ModeChoice, requireModeOfSite } from './mode.js';
import { convertedNotes, readBytes } from './notes.js';
import { type OpenUsers, openUsers, readNeeded } from './open-users.js';
import { refuseIfMostlyStale } from './plan-base.js';
import { type Scanned, scanIfNeeded } from './scan.js';
import { entriesIn, needsOfServiceUsers, readAllProjects, refusePeopleInAllProjects } from './service-users.js';
import { type BatchContents, SiteInMemory } from './split.js';
import type { Stored, StoredServiceUsers } from './stored.js';
import { withUnpushedChanges } from './unpushed.js';

/** An edit with more items than this is split into batches, because one scan is then faster than their lookups. */
const MAX_ITEMS_LOOKED_UP = 5000;
/** The draft of a small batch is freed by V8's young-generation collector, which saves both time and memory. */
const BATCH_SIZE = 25;

/** Some actions, and all the stored data that they may read. */
export interface Batch {
  actions: Action[];
  stored: Stored;
}

/** What all the batches of an edit share. */
export interface OpenEdit {
  /** The actions that run in every batch. They tell whether the edit is a repair, a migration or an undo. */
  common: Action[];
  /** The branches that the edit may write. The branch of the repository that is being edited comes first. */
  branches: Branch[];
  mode: ModeChoice;
  serviceUsers: StoredServiceUsers;
  /** The index of All-Users, for looking up notes that were not loaded with a batch. */
  usersIndex: NoteIndex | Unavailable;
  /** True if the edit migrates, and any note of the site has to move for that. */
  hasNotesToMigrate: boolean;
  /** Only if a file of people is given. */
  owners?: Owners;
  /** Only if the whole site has been read. */
  snapshot?: Snapshot;
  notices: Advice[];
}

export interface Loaded extends OpenEdit {
  /** Each function reads one batch. There is at least one. */
  batches: (() => Promise<Batch>)[];
}

/** Returns the needs of the actions. A repair also needs the username of every service user. */
function needsOf(actions: Action[], serviceUsers: StoredServiceUsers): Needs[] {
  const needs = actions.map((action) => action.needs);
  return isRepair(actions) ? [...needs, needsOfServiceUsers(serviceUsers)] : needs;
}

/** The batches of an edit in All-Users, and what was found while they were made. */
interface Batched extends Pick<Loaded, 'batches' | 'owners' | 'snapshot'> {
  scanned: Scanned;
}

async function loadAsOneBatch(users: OpenUsers, request: EditRequest): Promise<Batched> {
  const actions = actionsOfAllItems(request.actions);
  const scanned = await scanIfNeeded(users.check, actions);
  const batch = once(async () => ({
    actions,
    stored: await readNeeded(users, needsOf(actions, users.serviceUsers), scanned),
  }));
  return { scanned, batches: [batch] };
}

async function loadInBatches(users: OpenUsers, request: EditRequest): Promise<Batched> {
  const { actions: list, people, batchSize = BATCH_SIZE } = request;
  const { site, index, accounts } = users.check;
  const inMemory = new SiteInMemory();
  const { snapshot } = inMemory;
  accounts.keepFiles();
  const scanned = await scanIfNeeded(users.check, list.common, inMemory);
  const owners = people && new Owners(people, snapshot, site.logins);
  const serviceUsers = entriesIn(users.serviceUsers.bytes);
  const converted = await convertedNotes(index, scanned.needingAttention);
  const { hiddenNoteCount } = scanned;

  async function read(contents: BatchContents): Promise<Batch> {
    const actions = list.ofItems(contents.items).concat(list.common);
    const notes = inMemory.notesOf(contents);
    const stored = await users.withAccounts(
      { notes, bytes: await readBytes(index, notes), notesToMigrate: contents.notesToMigrate, hiddenNoteCount },
      actions.map(({ needs }) => needs),
    );
    // All entries of serviceuser.db belong to one batch. The other batches get an empty file, to save parsing it.
    if (serviceUsers.length > 0 && !contents.hasServiceUsers)
      stored.serviceUsers = { ...stored.serviceUsers, bytes: Buffer.alloc(0) };
    return { actions, stored };
  }
  const batches = inMemory.split(list, { batchSize, scanned, converted, serviceUsers, owners });
  return { scanned, owners, snapshot, batches: batches.map((contents) => () => read(contents)) };
}

async function loadInAllUsers(ownBranch: OpenBranch, asked: EditRequest): Promise<Loaded> {
  const { site } = ownBranch;
  const request = asked.amend ? { ...asked, actions: await withUnpushedChanges(ownBranch, asked.actions) } : asked;
  const { actions, planBase, people, batchSize } = request;
  const migratesTo = migrationOf(actions.common);
  const users = await openUsers(ownBranch, {
    migratesTo,
    dependsOnMode: (index) => dependsOnMode(index, actions),
    planBase,
  });
  refuseIfMostlyStale(actions, users.changedSincePlan);
  // A file of people has to be matched against the whole site, however small the edit is.
  const isSplit = people || batchSize || actions.itemCount > MAX_ITEMS_LOOKED_UP;
  const { scanned, ...batched } = await (isSplit ? loadInBatches(users, request) : loadAsOneBatch(users, request));
  const { check, mode, serviceUsers, siblingBranches } = users;
  return {
    ...batched,
    common: actions.common,
    branches: [{ ...ownBranch, kind: 'notes', index: check.index, oldFaults: scanned.faults }, ...siblingBranches],
    mode,
    serviceUsers,
    usersIndex: check.index,
    hasNotesToMigrate: scanned.notesToMigrate.length > 0,
    notices: [...mode.notices, ...loginNotices(site, batched.owners)],
  };
}

async function loadInAllProjects(ownBranch: OpenBranch, { actions: list, people }: EditRequest): Promise<Loaded> {
  refusePeopleInAllProjects(people);
  const actions = actionsOfAllItems(list).map(inAllProjects);
  const { stored, users } = await readAllProjects(ownBranch, (serviceUsers) => needsOf(actions, serviceUsers));
  return {
    batches: [async () => ({ actions, stored })],
    common: list.common.map(inAllProjects),
    branches: [{ ...ownBranch, kind: 'service users', users }],
    mode: inMode(ownBranch.site.mode),
    serviceUsers: stored.serviceUsers,
    usersIndex: users,
    hasNotesToMigrate: false,
    notices: [],
  };
}

/** Opens all that the edit needs, and splits it into batches. */
export async function load(site: Site, tip: Tip, request: EditRequest): Promise<Loaded> {
  if (request.amend && !site.isClone)
    throw new Refusal('--amend only works in a clone. On the server it would rewrite published history');
  requireModeOfSite(site);
  const ownBranch = openBranch(site, tip);
  await ownBranch.localRef();
  return tip.ref === EXTERNAL_IDS_REF ? loadInAllUsers(ownBranch, request) : loadInAllProjects(ownBranch, request);
}
