import { chunk, isEqual, zip } from 'es-toolkit';
import { append, distinct, sortedUnique, subtract, withoutCommon } from '../../base/collections.js';
import { CannotRun, shortId } from '../../base/messages.js';
import { ACCOUNT_CONFIG, isOtherFile } from '../../gerrit/account.js';
import type { SettingsFiles } from '../../gerrit/account-settings.js';
import type { FinalMode } from '../../gerrit/key.js';
import {
  accountOf,
  idPrefixOf,
  isReadable,
  isUsername,
  type Note,
  type NoteChanges,
  nameIn,
  type ReadableNote,
} from '../../gerrit/note.js';
import { harmsRunningGerrit } from '../../gerrit/placement.js';
import { accountOfRef, CONFIG_REF, EXTERNAL_IDS_REF, type GuardedRef, userRef } from '../../gerrit/refs.js';
import { SERVICE_USER_DB } from '../../gerrit/service-user-db.js';
import { isCommitOnRef, readCommit, readCommits, readRawCommit, walkHistories } from '../../git/commit.js';
import { COMMITS, readEach } from '../../git/objects.js';
import { EMPTY_TREE, readTrees, type TreeEntry } from '../../git/tree.js';
import { readSettingsFiles } from '../../site/accounts/accounts.js';
import { type PackedNote, pack } from '../../site/notes/in-memory.js';
import { NotesReader } from '../../site/notes/reader.js';
import { gerritProcess } from '../../site/running.js';
import { Site } from '../../site/site.js';
import { requireTip, resolveCommit } from '../../site/tip.js';
import { missingOf, type StoppedEdit } from '../record/stopped.js';
import { type Membership, readTrailers, type Trailers, trailersIn } from '../trailers.js';

/** Something before an edit and after it. */
type Versions<T> = Record<'original' | 'edited', T>;
/** A version is undefined where there was no file. */
export type FileEdit = Versions<Buffer | undefined>;
export type SettingsEdit = Versions<SettingsFiles>;

/** The trees before and after an edit, and the notes that only one of them has, by account. */
export interface PastNotes extends Record<keyof NoteChanges, Map<number | undefined, PackedNote[]>> {
  original: string;
  edited: string;
  /** True if the edit removed a file that must not come back while Gerrit runs. */
  removesHarmfulFile: boolean;
}

/** What an edit changed on the ref of one account. */
export interface PastAccount extends Pick<Trailers, 'mergedInto' | 'isClosed'> {
  config: FileEdit;
  /** Only the files that the edit has changed. Undefined if there are none. */
  settings: SettingsEdit | undefined;
  /** The files that idguard does not read, as they were before the edit changed them. */
  otherFiles: TreeEntry[] | undefined;
  memberships: Membership[];
}

/** All that one edit or plan changed. */
export interface PastEdit {
  commit: string;
  subject: string;
  migratedTo: FinalMode | undefined;
  notes?: PastNotes;
  serviceUsers?: FileEdit & { originalTree: string };
  accounts: Map<number, PastAccount>;
  /** For each account that the edit closed in a merge or opened again, the account that was kept. */
  survivors: Map<number, number>;
}

/** A past edit, with what its undo needs to know of the site as it is today. */
export interface Undo extends PastEdit {
  /** The repository that has the edit's main commit. That may be the All-Projects beside the one that was named. */
  site: Site;
  /** The usernames that were created or given to another account after the edit. */
  newUsernames: ReadonlySet<string>;
  closedSince: ReadonlySet<number>;
  /** The accounts whose notes or files it restores. */
  restoredAccounts: number[];
  isGerritRunning: boolean;
}

const trailersOfEach = ({ repository }: Site, commits: string[]): Promise<Trailers[]> =>
  readEach(repository.objects, commits, COMMITS, ({ content }) => trailersIn(String(content)));

/** Returns those of the edit's merged or closed accounts that have a later `close`, which has not been undone. */
async function accountsClosedSince(site: Site, edit: PastEdit, commits: Map<string, string>): Promise<Set<number>> {
  const accounts = new Set([...edit.survivors].flat());
  for (const [id, { isClosed, settings }] of edit.accounts) if (isClosed !== undefined || settings) accounts.add(id);
  const { objects } = site.repository;
  const { time } = await readCommit(objects, edit.commit);
  const tips = site.accounts.refs.commitsOf(accounts);
  const closed = new Set<number>();
  // The walk starts at the newest commit, so it meets an undo before the close that it cancels.
  const undos = new Map<number, number>();
  await walkHistories(objects, tips, (id, commit, text) => {
    const own = commits.get(userRef(id));
    if (own ? commit.oid === own : commit.time < time && commit.oid !== tips.get(id)) return false;
    const { isClosed } = trailersIn(text);
    const laterUndos = undos.get(id) ?? 0;
    if (isClosed && laterUndos === 0) closed.add(id);
    else if (isClosed !== undefined) undos.set(id, laterUndos + (isClosed ? -1 : 1));
    return true;
  });
  return closed;
}

/** Returns the tree of each commit's parent, followed by its own. */
async function treesAround({ repository: { objects } }: Site, oids: string[]): Promise<string[]> {
  const commits = await readCommits(objects, oids);
  const firstParents = commits.map(({ oid, parents: [first = oid] }) => first);
  const parents = await readCommits(objects, firstParents);
  return zip(parents, commits).flatMap(([parent, own]) => [
    parent.oid === own.oid ? EMPTY_TREE : parent.tree,
    own.tree,
  ]);
}

/** Returns the file with this name before and after each commit. */
async function fileEdits({ repository }: Site, roots: TreeEntry[][], name: string): Promise<FileEdit[]> {
  const files = (await readSettingsFiles(repository.objects, roots, [name])).map((each) =>
    Object.values(each).find(Buffer.isBuffer),
  );
  return chunk(files, 2).map(([original, edited]) => ({ original, edited }));
}

async function readAccounts(site: Site, commits: Map<string, string>): Promise<PastEdit['accounts']> {
  const { objects } = site.repository;
  const refs = [...commits.keys()].filter((name) => accountOfRef(name) !== undefined);
  const oids = refs.map((name) => commits.get(name) as string);
  const roots = await readTrees(objects, await treesAround(site, oids));
  const differing = chunk(roots, 2).flatMap(([before = [], after = []]) => withoutCommon(before, after, entryText));
  const [configs, settings] = await Promise.all([
    fileEdits(site, roots, ACCOUNT_CONFIG),
    readSettingsFiles(objects, differing),
  ]);
  const accounts: PastEdit['accounts'] = new Map();
  for (const [place, { mergedInto, isClosed, memberships = [] }] of (await trailersOfEach(site, oids)).entries()) {
    const account = accountOfRef(refs[place] as string) as number;
    const [original = {}, edited = {}] = settings.slice(2 * place, 2 * place + 2);
    const [before, after] = roots.slice(2 * place, 2 * place + 2).map((entries) => entries.filter(isOtherFile));
    accounts.set(account, {
      mergedInto,
      isClosed,
      config: configs[place] as FileEdit,
      settings: Object.keys({ ...original, ...edited }).length > 0 ? { original, edited } : undefined,
      otherFiles: isEqual(before, after) ? undefined : before,
      memberships: memberships.map((each) => ({ ...each, recordedOn: account })),
    });
  }
  return accounts;
}

function survivorsIn(message: string, accounts: PastEdit['accounts']): PastEdit['survivors'] {
  // Commits that have no trailer for a merge only show it in the list of edits, in the main commit's message.
  const listed = message.matchAll(/^Merge account (\d+) into (\d+), with its settings$/gm);
  const survivors = new Map(Array.from(listed, ([, closed, survivor]) => [Number(closed), Number(survivor)]));
  for (const [account, { mergedInto }] of accounts) if (mergedInto) survivors.set(account, mergedInto);
  return survivors;
}

const entryText = ({ name, oid }: TreeEntry): string => `${name} ${oid}`;

async function requireOnRef(site: Site, ref: GuardedRef, commit: string): Promise<void> {
  const { commit: tip } = await requireTip(site, ref);
  if (await isCommitOnRef(site.repository, tip.oid, commit)) return;
  throw new CannotRun(`commit ${shortId(commit)} is not on ${ref} of ${site.dir}`);
}

/** With `ids`, only those notes are read from a first commit, which may import a whole site but renames nothing. */
async function readNotes(site: Site, commit: string, ids?: string[]): Promise<PastEdit['notes']> {
  const [original = '', edited = ''] = await treesAround(site, [commit]);
  const reader = new NotesReader(site.repository.objects, site.options.onProgress);
  const past: PastNotes = { original, edited, removed: new Map(), added: new Map(), removesHarmfulFile: false };
  function keep(note: Note, side: keyof NoteChanges): void {
    past.removesHarmfulFile ||= side === 'removed' && harmsRunningGerrit(note);
    append(past[side], isReadable(note) ? accountOf(note) : undefined, pack(note));
  }
  const prefixes = original === EMPTY_TREE && ids?.map((id) => idPrefixOf(id));
  if (prefixes) for (const note of await reader.find(edited, prefixes)) keep(note, 'added');
  else await reader.visitChangedFiles(original, edited, keep);
  return past;
}

/** `site` has the edit's main commit, which is on `ref`. */
async function allProjectsOf(site: Site, ref: string): Promise<Site> {
  const projects = ref === CONFIG_REF ? site : await site.sibling('allProjects');
  if ('unavailable' in projects)
    throw new CannotRun(`the edit also changed ${SERVICE_USER_DB}, but ${projects.unavailable}`);
  return projects;
}

async function readServiceUsers(site: Site, commit: string): Promise<PastEdit['serviceUsers']> {
  const trees = await treesAround(site, [commit]);
  const [file] = await fileEdits(site, await readTrees(site.repository.objects, trees), SERVICE_USER_DB);
  return file && { ...file, originalTree: trees[0] as string };
}

/**
 * The usernames that were created or moved to another account after the commit `since` of All-Users. Only the record of
 * a stopped edit gives that commit. Otherwise the last one before the time of the edit is used.
 */
async function usernamesAddedSince(users: Site, time: number, since: string | undefined): Promise<Set<string>> {
  const { objects, git } = users.repository;
  if (!git) return new Set();
  const { commit: tip } = await requireTip(users, EXTERNAL_IDS_REF);
  const earlier = since || (await git.run(['rev-list', '-1', `--min-age=${time - 1}`, tip.oid, '--'])).trim();
  const tree = earlier ? (await readCommit(objects, earlier)).tree : EMPTY_TREE;
  const { removed, added } = await new NotesReader(objects).changes(tree, tip.tree);
  const usernamesIn = (notes: Note[]): ReadableNote[] => notes.filter(isReadable).filter(isUsername);
  const textOf = ({ content }: ReadableNote): string => `${content.account} ${content.key}`;
  return new Set(subtract(usernamesIn(added), usernamesIn(removed), textOf).map(nameIn));
}

/**
 * Returns the ref that the commit was made on, or throws if the commit cannot be undone. The All-Projects half of an
 * edit can only be undone alone if the All-Users half was never written.
 */
function requireMainCommit(commit: string, { ref, digest }: Trailers, isStopped: boolean): string {
  if (ref === undefined)
    throw new CannotRun(
      `commit ${shortId(commit)} cannot be undone by idguard. Use the commit from the "idguard undo" command that the edit printed`,
    );
  if (digest === undefined || isStopped) return ref;
  throw new CannotRun(
    `commit ${shortId(commit)} is only the All-Projects half of an edit. Undo the commit in All-Users whose message names it`,
  );
}

export async function readUndo(here: Site, revision: string, stopped: StoppedEdit[]): Promise<Undo> {
  const projects = (await here.repository.resolve(revision)) ? undefined : await here.sibling('allProjects');
  const site = projects instanceof Site && (await projects.repository.resolve(revision)) ? projects : here;
  const { oid, time } = await resolveCommit(site.repository, revision);
  const trailers = await readTrailers(site.repository.objects, oid);
  const half = stopped.find(({ commit }) => commit === oid);
  const ref = requireMainCommit(oid, trailers, half !== undefined);
  const commits = new Map([[ref, oid], ...(trailers.others ?? [])]);
  const missing = half ? missingOf(half).map(({ name }) => name) : [];
  const unwritten = new Set(missing.filter((name) => commits.delete(name)));
  const notes = commits.get(EXTERNAL_IDS_REF);
  const config = commits.get(CONFIG_REF);
  if (notes) await requireOnRef(site, EXTERNAL_IDS_REF, notes);
  if (config) await requireOnRef(await allProjectsOf(site, ref), CONFIG_REF, config);
  const edit = await readCommitsOfEdit(site, commits);
  const users = ref === CONFIG_REF ? await site.sibling('allUsers') : site;
  const since = half?.record.projects && half.record.main.moves[0].from;
  const newUsernames =
    config && users instanceof Site ? await usernamesAddedSince(users, time, since) : new Set<string>();
  // An account that never got the copies of a merge has not revoked them.
  for (const [closed, survivor] of edit.survivors)
    if (unwritten.has(userRef(survivor)) || unwritten.has(userRef(closed))) edit.survivors.delete(closed);
  const closedSince = await accountsClosedSince(site, edit, commits);
  const changed = [edit.notes?.removed, edit.notes?.added, edit.accounts].flatMap((each) => [...(each?.keys() ?? [])]);
  const restoredAccounts = sortedUnique(distinct(changed));
  // A clone's commit is assumed to go to a running Gerrit.
  const isGerritRunning = site.servingGerrit ? gerritProcess(site.servingGerrit.dir).mayBeRunning : site.isClone;
  return { ...edit, site, newUsernames, closedSince, restoredAccounts, isGerritRunning };
}

/** `commits` has the edit's commit on each of the server's refs. The first is the main commit, which `site` has. */
export async function readCommitsOfEdit(
  site: Site,
  commits: Map<string, string>,
  noteIds?: string[],
): Promise<PastEdit> {
  const [[ref, oid] = ['', '']] = commits;
  const notes = commits.get(EXTERNAL_IDS_REF);
  const config = commits.get(CONFIG_REF);
  const accounts = await readAccounts(site, commits);
  const text = (await readRawCommit(site.repository.objects, oid)).toString();
  return {
    commit: oid,
    subject: /\n\n(.*)/.exec(text)?.[1] ?? '',
    accounts,
    survivors: survivorsIn(text, accounts),
    migratedTo: trailersIn(text).migratedTo,
    notes: notes ? await readNotes(site, notes, noteIds) : undefined,
    serviceUsers: config ? await readServiceUsers(await allProjectsOf(site, ref), config) : undefined,
  };
}
