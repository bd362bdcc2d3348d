import { uniq } from 'es-toolkit';
import { idguardCommand } from '../../advice/idguard.js';
import type { Advice } from '../../base/advice.js';
import { CannotRun } from '../../base/errors.js';
import { Findings } from '../../check/findings.js';
import { type NotesCheck, notesCheck, ruleContext } from '../../check/notes-check.js';
import { accountsOf } from '../../gerrit/note.js';
import { EXTERNAL_IDS_REF } from '../../gerrit/refs.js';
import { parseServiceUserDb, serviceUserNames } from '../../gerrit/service-user-db.js';
import { loginNotices } from '../../people/notices.js';
import { Owners } from '../../people/owners.js';
import { Snapshot } from '../../people/snapshot.js';
import { accountsIn } from '../../site/accounts/accounts.js';
import type { NoteIndex } from '../../site/index/note-index.js';
import { openAllUsers } from '../../site/other-project.js';
import type { Site, Unavailable } from '../../site/site.js';
import type { Tip } from '../../site/tip.js';
import type { Action } from '../action.js';
import type { ByAccount } from '../alone/by-account.js';
import type { EditedAlone } from '../alone/result.js';
import { isRepair, migrationOf, type Needs } from '../needs.js';
import { Refusal } from '../refusal.js';
import type { EditRequest } from '../request.js';
import { type Branch, type OpenBranch, openBranch } from './branch.js';
import { requireReadyFor } from './migration-guard.js';
import { chooseMode, inMode, type ModeChoice } from './mode.js';
import { loadNotes, readNamed, withoutAlone } from './notes.js';
import { accountsChangedSince } from './plan-base.js';
import { requireFewConfigs, requireRoomFor } from './room.js';
import { type Scanned, scanIfNeeded } from './scan.js';
import { loadSiblingServiceUsers, serviceUserBytesAt } from './service-users.js';
import type { Stored, StoredServiceUsers } from './stored.js';

/** What an edit has read. */
export interface Loaded {
  /** As they run in the repository at hand. */
  actions: Action[];
  stored: Stored;
  /** The branches that the edit may write, with the one at hand first. */
  branches: Branch[];
  mode: ModeChoice;
  /** For what only the result shows to be needed. */
  users: NoteIndex | Unavailable;
  /** Only if a file of people is given. */
  owners?: Owners;
  /** Only then, or if accounts are edited alone. */
  snapshot?: Snapshot;
  notices: Advice[];
}

/** All-Users, before any note of it is read. */
export interface OpenUsers {
  check: NotesCheck;
  /** What the actions need. */
  needs: Needs[];
  mode: ModeChoice;
  changedSincePlan: ReadonlySet<number>;
  /** Reads all that a scan and these needs lead to. */
  read(scanned: Scanned, needs: Needs[], owners: Owners | undefined, alone?: EditedAlone): Promise<Loaded>;
}

/** What is known once the whole site is scanned. */
export interface ScannedSite extends Omit<OpenUsers, 'read'> {
  actions: Action[];
  scanned: Scanned;
  snapshot: Snapshot;
  owners: Owners | undefined;
}

/** Runs between the scan and the loading, so that only the accounts which it leaves are read whole. */
type EditAlone = (own: OpenBranch, byAccount: ByAccount, scanned: ScannedSite) => Promise<EditedAlone>;

/** A repair looks up the username of every service user. */
function needsOf(actions: Action[], { bytes }: StoredServiceUsers): Needs[] {
  const names = isRepair(actions) && Buffer.isBuffer(bytes) ? serviceUserNames(parseServiceUserDb(bytes)) : [];
  return [...actions.map(({ needs }) => needs), { keys: names.map((name) => `username:${name}`) }];
}

export async function openUsers(own: OpenBranch, request: EditRequest): Promise<OpenUsers> {
  const { actions, planBase, dryRun = false } = request;
  const { site, tip, objects } = own;
  const warnings = requireReadyFor(migrationOf(actions), site, dryRun);
  const index = site.openNotes(tip.commit.tree, 'accepted', objects);
  const accounts = accountsIn(site);
  const { serviceUsers, branches } = await loadSiblingServiceUsers(site, request, index);
  const changedSincePlan = planBase ? await accountsChangedSince(site, index, planBase) : new Set<number>();
  const mode = await chooseMode(site, tip, index, request);
  const check = notesCheck(new Findings(site), index, accounts, mode.mode ?? site.mode);

  const read: OpenUsers['read'] = async (scanned, asked, owners, alone) => {
    const unknown = asked.flatMap(({ existing }) =>
      existing === undefined || accounts.refs.exists(existing) ? [] : existing,
    );
    const needs = [...asked, { accounts: unknown }];
    const loadedNotes = await loadNotes(check, needs, scanned);
    const notes = alone ? withoutAlone(loadedNotes, alone) : loadedNotes;
    const stored: Stored = {
      ...notes,
      site,
      command: (command) => idguardCommand(site, command),
      accounts: await accounts.read([...needs.flatMap((each) => each.accounts ?? []), ...accountsOf(notes.notes)]),
      serviceUsers,
      changedSincePlan,
      // A mistyped number is refused whatever the level of unknown-account is.
      context: ruleContext(site, mode.judgedBy, (account) => accounts.refs.exists(account)),
    };
    return {
      actions,
      stored,
      branches: [{ ...own, kind: 'notes', index, oldFaults: scanned.faults, alone }, ...branches],
      mode,
      users: index,
      owners,
      notices: [...warnings, ...mode.notices, ...loginNotices(site, owners)],
    };
  };
  return { check, needs: needsOf(actions, serviceUsers), mode, changedSincePlan, read };
}

async function loadInAllUsers(own: OpenBranch, request: EditRequest, editAlone: EditAlone): Promise<Loaded> {
  const { actions, byAccount, people } = request;
  await requireFewConfigs(actions, accountsIn(own.site));
  requireRoomFor(actions);
  const { read, ...opened } = await openUsers(own, request);
  const snapshot = (people || byAccount) && new Snapshot();
  const scanned = await scanIfNeeded(opened.check, opened.needs, snapshot);
  const owners = people && snapshot && new Owners(people, snapshot, own.site.logins);
  if (!byAccount || !snapshot) return { ...(await read(scanned, opened.needs, owners)), snapshot };

  const alone = await editAlone(own, byAccount, { ...opened, actions, scanned, snapshot, owners });
  const left = [...byAccount.actionsWithout(alone.accounts)];
  requireRoomFor(left);
  const needs = [...opened.needs, ...left.filter((action) => !action.needs.wholeTree).map((action) => action.needs)];
  return { ...(await read(scanned, uniq(needs), owners, alone)), actions: left, snapshot };
}

export async function loadInAllProjects(own: OpenBranch, { actions, people }: EditRequest): Promise<Loaded> {
  if (people) throw new CannotRun('--people is for All-Users, which has the logins');
  const { site, tip } = own;
  const users = await openAllUsers(site);
  const bytes = await serviceUserBytesAt(site, tip);
  const serviceUsers = { bytes, dir: site.dir, isWritable: true, isResumed: false };
  const stored: Stored = {
    ...(await readNamed(users, needsOf(actions, serviceUsers))),
    site,
    command: (command) => idguardCommand(site, command),
    accounts: new Map(),
    serviceUsers,
    changedSincePlan: new Set(),
    context: ruleContext(site, site.mode, () => undefined),
  };
  return {
    actions: actions.map((action) => ({ ...action, apply: action.applyInAllProjects ?? action.apply })),
    stored,
    branches: [{ ...own, kind: 'service users', users }],
    mode: inMode(site.mode),
    users,
    notices: [],
  };
}

/** Reads all that the actions need. */
export async function load(site: Site, tip: Tip, request: EditRequest, editAlone: EditAlone): Promise<Loaded> {
  if (request.amend && !site.isClone) throw new Refusal('--amend is for a clone: it would rewrite published history');
  const own = openBranch(site, tip);
  await own.localRef();
  return tip.ref === EXTERNAL_IDS_REF ? loadInAllUsers(own, request, editAlone) : loadInAllProjects(own, request);
}

export const aloneIn = ({ branches: [own] }: Loaded): EditedAlone | undefined =>
  own?.kind === 'notes' ? own.alone : undefined;
