// This folder has the first step of an edit. It opens the branches, chooses the mode, splits the edit into batches, and
// reads the notes, accounts and service users that each batch needs.

import { once } from 'es-toolkit';
import { idguardCommand } from '../../advice/idguard.js';
import type { Advice } from '../../base/advice.js';
import { flatMap } from '../../base/collections.js';
import { CannotRun } from '../../base/errors.js';
import { requireMemory } from '../../base/memory.js';
import { Findings } from '../../check/findings.js';
import { createNotesCheck, type NotesCheck, ruleContext } from '../../check/notes-check.js';
import { accountsOf } from '../../gerrit/note.js';
import { EXTERNAL_IDS_REF } from '../../gerrit/refs.js';
import { loginNotices } from '../../people/notices.js';
import { Owners } from '../../people/owners.js';
import type { Snapshot } from '../../people/snapshot.js';
import { accountsIn } from '../../site/accounts/accounts.js';
import type { NoteIndex } from '../../site/index/note-index.js';
import { openAllUsers } from '../../site/other-project.js';
import type { Site, Unavailable } from '../../site/site.js';
import type { Tip } from '../../site/tip.js';
import { type Action, actionsOfAllItems } from '../action.js';
import { isRepair, migrationOf, type Needs } from '../needs.js';
import { Refusal } from '../refusal.js';
import type { EditRequest } from '../request.js';
import { type Branch, type OpenBranch, openBranch } from './branch.js';
import { requireReadyForMigration } from './migration-guard.js';
import { chooseMode, inMode, type ModeChoice } from './mode.js';
import { convertedNotes, loadNotes, readBytes, readNamed } from './notes.js';
import { accountsChangedSince, refuseIfMostlyStale } from './plan-base.js';
import { type Scanned, scanIfNeeded } from './scan.js';
import { entryNamesIn, loadSiblingServiceUsers, serviceUserBytesAt } from './service-users.js';
import { type BatchContents, SiteInMemory } from './split.js';
import type { Stored, StoredNotes, StoredServiceUsers } from './stored.js';

/** An edit with up to this many items is one batch, whose notes are looked up in the index. That needs no scan. */
const MAX_ITEMS_LOOKED_UP = 5000;
/** The draft of a small batch is freed by V8's young-generation collector, which saves both time and memory. */
const BATCH_SIZE = 25;

/** The approximate memory needed to look up the notes of one action, or those related to one fault. */
const BYTES_PER_LOOKUP = 5000;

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
  users: NoteIndex | Unavailable;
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

/** All-Users, before any note of it is read. */
export interface OpenUsers {
  check: NotesCheck;
  serviceUsers: StoredServiceUsers;
  /** Adds the accounts to some loaded notes: both their own accounts and those that the needs name. */
  withAccounts(notes: StoredNotes, needs: Needs[]): Promise<Stored>;
  afterScan(scanned: Scanned, owners: Owners | undefined): OpenEdit;
}

/** Returns the needs of the actions. A repair also needs the username of every service user. */
export function needsOf(actions: Action[], { bytes }: StoredServiceUsers): Needs[] {
  const names = isRepair(actions) ? entryNamesIn(bytes) : [];
  return [...actions.map(({ needs }) => needs), { keys: names.map((name) => `username:${name}`) }];
}

export async function openUsers(ownBranch: OpenBranch, request: EditRequest): Promise<OpenUsers> {
  const { actions, planBase, dryRun = false } = request;
  const { site, tip, objects } = ownBranch;
  const warnings = requireReadyForMigration(migrationOf(actions.common), site, dryRun);
  const index = site.openNotes(tip.commit.tree, 'accepted', objects);
  const accounts = accountsIn(site);
  const { serviceUsers, branches } = await loadSiblingServiceUsers(site, request, index);
  const changedSincePlan = planBase ? await accountsChangedSince(site, index, planBase) : new Set<number>();
  refuseIfMostlyStale(actions, changedSincePlan);
  const mode = await chooseMode(site, tip, index, request);
  // A mistyped number is refused whatever the level of unknown-account is.
  const context = ruleContext(site, mode.judgedBy, (account) => accounts.refs.exists(account));
  return {
    check: createNotesCheck(new Findings(site), index, accounts, mode.mode ?? site.mode),
    serviceUsers,
    async withAccounts(notes, needs) {
      const stored = await accounts.read(flatMap(needs, (each) => each.accounts ?? []).concat(accountsOf(notes.notes)));
      await accounts.addSettings(
        stored,
        flatMap(needs, (each) => each.accountsWithSettings ?? []),
      );
      const command: Stored['command'] = (each) => idguardCommand(site, each);
      return { ...notes, site, command, accounts: stored, serviceUsers, changedSincePlan, context };
    },
    afterScan: (scanned, owners) => ({
      common: actions.common,
      branches: [{ ...ownBranch, kind: 'notes', index, oldFaults: scanned.faults }, ...branches],
      mode,
      serviceUsers,
      users: index,
      hasNotesToMigrate: scanned.notesToMigrate.length > 0,
      owners,
      notices: [...warnings, ...mode.notices, ...loginNotices(site, owners)],
    }),
  };
}

/** Reads the notes and accounts for these needs, and for the faults that the scan has found. */
export async function readNeeded(users: OpenUsers, needs: Needs[], scanned: Scanned): Promise<Stored> {
  requireMemory(BYTES_PER_LOOKUP * (needs.length + scanned.faulty.length + scanned.suspects.size));
  return users.withAccounts(await loadNotes(users.check.index, needs, scanned), needs);
}

async function loadAsOneBatch(users: OpenUsers, request: EditRequest): Promise<Loaded> {
  const actions = actionsOfAllItems(request.actions);
  const scanned = await scanIfNeeded(users.check, actions);
  const batch = once(async () => ({
    actions,
    stored: await readNeeded(users, needsOf(actions, users.serviceUsers), scanned),
  }));
  return { ...users.afterScan(scanned, undefined), batches: [batch] };
}

async function loadInBatches(users: OpenUsers, request: EditRequest): Promise<Loaded> {
  const { actions: list, people, batchSize = BATCH_SIZE } = request;
  const { site, index, accounts } = users.check;
  const inMemory = new SiteInMemory();
  const { snapshot } = inMemory;
  accounts.keepFiles();
  const scanned = await scanIfNeeded(users.check, list.common, inMemory);
  const owners = people && new Owners(people, snapshot, site.logins);
  const serviceUsers = entryNamesIn(users.serviceUsers.bytes);
  const converted = await convertedNotes(index, scanned.faulty);
  const { blockedNotes } = scanned;

  async function read(contents: BatchContents): Promise<Batch> {
    const actions = list.ofItems(contents.items).concat(list.common);
    const notes = inMemory.notesOf(contents);
    const stored = await users.withAccounts(
      { notes, bytes: await readBytes(index, notes), notesToMigrate: contents.notesToMigrate, blockedNotes },
      actions.map(({ needs }) => needs),
    );
    // All entries of serviceuser.db belong to one batch. The other batches get an empty file, to save parsing it.
    if (serviceUsers.length > 0 && !contents.hasServiceUsers)
      stored.serviceUsers = { ...stored.serviceUsers, bytes: Buffer.alloc(0) };
    return { actions, stored };
  }
  const batches = inMemory.split(list, { batchSize, scanned, converted, serviceUsers, owners });
  return { ...users.afterScan(scanned, owners), snapshot, batches: batches.map((contents) => () => read(contents)) };
}

export async function loadInAllProjects(ownBranch: OpenBranch, request: EditRequest): Promise<OpenEdit & Batch> {
  if (request.people) throw new CannotRun('--people only works in All-Users, because the logins are stored there');
  const { site, tip } = ownBranch;
  const actions = actionsOfAllItems(request.actions);
  const users = await openAllUsers(site);
  const serviceUsers = { bytes: await serviceUserBytesAt(site, tip.commit), dir: site.dir, isWritable: true };
  const stored: Stored = {
    ...(await readNamed(users, needsOf(actions, serviceUsers))),
    site,
    command: (command) => idguardCommand(site, command),
    accounts: new Map(),
    serviceUsers,
    changedSincePlan: new Set(),
    context: ruleContext(site, site.mode, () => undefined),
  };
  const inAllProjects = (action: Action): Action => ({ ...action, apply: action.applyInAllProjects ?? action.apply });
  return {
    actions: actions.map(inAllProjects),
    stored,
    common: request.actions.common.map(inAllProjects),
    branches: [{ ...ownBranch, kind: 'service users', users }],
    mode: inMode(site.mode),
    serviceUsers,
    users,
    hasNotesToMigrate: false,
    notices: [],
  };
}

/** Opens all that the edit needs, and splits it into batches. */
export async function load(site: Site, tip: Tip, request: EditRequest): Promise<Loaded> {
  if (request.amend && !site.isClone)
    throw new Refusal('--amend only works in a clone. On the server it would rewrite published history');
  const ownBranch = openBranch(site, tip);
  await ownBranch.localRef();
  if (tip.ref !== EXTERNAL_IDS_REF) {
    const opened = await loadInAllProjects(ownBranch, request);
    return { ...opened, batches: [async () => opened] };
  }
  const users = await openUsers(ownBranch, request);
  // A file of people has to be matched against the whole site, however small the edit is.
  const isSplit = request.people || request.batchSize || request.actions.items > MAX_ITEMS_LOOKED_UP;
  return isSplit ? loadInBatches(users, request) : loadAsOneBatch(users, request);
}
