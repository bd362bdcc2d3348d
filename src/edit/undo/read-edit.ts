import { chunk, isEqual, zip } from 'es-toolkit';
import { append, subtract, withoutCommon } from '../../base/collections.js';
import { CannotRun, shortId } from '../../base/messages.js';
import { ACCOUNT_CONFIG, isOtherFile } from '../../gerrit/account.js';
import type { SettingsFiles } from '../../gerrit/account-settings.js';
import { type FinalMode, nameOf } from '../../gerrit/key.js';
import {
  accountOf,
  harmsRunningGerrit,
  idPrefixOf,
  isReadable,
  isUsername,
  type Note,
  type NoteChanges,
  type ReadableNote,
} from '../../gerrit/note.js';
import {
  accountOfRef,
  CONFIG_REF,
  EXTERNAL_IDS_REF,
  GUARDED_REFS,
  type GuardedRef,
  userRef,
} from '../../gerrit/refs.js';
import { SERVICE_USER_DB } from '../../gerrit/service-user-db.js';
import { type Commit, isAncestor, readCommit, readCommits, readRawCommit } from '../../git/commit.js';
import { COMMITS, readEach } from '../../git/objects.js';
import { EMPTY_TREE, readTrees, type TreeEntry } from '../../git/tree.js';
import { accountsIn, readSettingsFiles } from '../../site/accounts/accounts.js';
import { type PackedNote, pack } from '../../site/notes/in-memory.js';
import { NotesReader } from '../../site/notes/reader.js';
import { Site, type Unavailable } from '../../site/site.js';
import { requireTip, resolveCommit } from '../../site/tip.js';
import { missingOf, type StoppedEdit } from '../record/stopped.js';
import type { Membership } from '../trailers.js';
import { readTrailers, type Trailers, trailersIn } from '../trailers.js';

/** A file before an edit and after it. Undefined where there was none. */
export interface FileEdit {
  original: Buffer | undefined;
  edited: Buffer | undefined;
}

export interface SettingsEdit {
  original: SettingsFiles;
  edited: SettingsFiles;
}

/** The trees before and after an edit, and the notes that only one of them has, by account. */
export interface PastNotes extends Record<keyof NoteChanges, Map<number | undefined, PackedNote[]>> {
  original: string;
  edited: string;
  /** True if the edit removed a file that must not come back while Gerrit runs. */
  removesHarmfulFile: boolean;
}

/** All that one edit or plan changed. */
export interface PastEdit {
  commit: string;
  subject: string;
  migratedTo: FinalMode | undefined;
  notes?: PastNotes;
  serviceUsers?: FileEdit & { originalTree: string };
  accounts: Map<number, FileEdit>;
  /** Only the accounts and files that the edit has changed. */
  settings: Map<number, SettingsEdit>;
  /** For each account that the edit closed in a merge or opened again, the account that was kept. */
  survivors: Map<number, number>;
  memberships: Membership[];
  /** The accounts that `close` closed. */
  closed: number[];
  /** The files that idguard does not read, as they were before the edit changed them. */
  otherFiles: Map<number, TreeEntry[]>;
}

/** Returns those of the edit's merged or closed accounts that a later `close` has closed. */
async function closedSince(site: Site, edit: PastEdit, commits: Map<string, string>): Promise<Set<number>> {
  const accounts = new Set([...edit.closed, ...edit.settings.keys(), ...[...edit.survivors].flat()]);
  const moved = [...accountsIn(site).refs.commitsOf(accounts)].filter(([id, tip]) => tip !== commits.get(userRef(id)));
  const tips = moved.map(([, tip]) => tip);
  const areClosed = await readEach(
    site.repository.objects,
    tips,
    COMMITS,
    ({ content }) => trailersIn(String(content)).isClosed,
  );
  return new Set(moved.filter((_, place) => areClosed[place]).map(([id]) => id));
}

/** Returns the tree of each commit's parent, followed by its own. */
async function treesAround({ repository: { objects } }: Site, oids: string[]): Promise<string[]> {
  const commits = await readCommits(objects, oids);
  const parents = await readCommits(
    objects,
    commits.map(({ oid, parents: [first = oid] }) => first),
  );
  return zip(parents, commits).flatMap(([parent, { oid, tree }]) => [
    parent.oid === oid ? EMPTY_TREE : parent.tree,
    tree,
  ]);
}

/** Returns the file with this name before and after each commit. */
async function fileEdits({ repository }: Site, roots: TreeEntry[][], name: string): Promise<FileEdit[]> {
  const files = (await readSettingsFiles(repository.objects, roots, [name])).map((each) =>
    Object.values(each).find(Buffer.isBuffer),
  );
  return chunk(files, 2).map(([original, edited]) => ({ original, edited }));
}

/** Returns the settings files that each commit changed, or undefined for a commit that changed none. */
async function settingsEdits({ repository }: Site, roots: TreeEntry[][]): Promise<(SettingsEdit | undefined)[]> {
  const differing = chunk(roots, 2).flatMap(([before = [], after = []]) => withoutCommon(before, after, entryText));
  return chunk(await readSettingsFiles(repository.objects, differing), 2).map(([original = {}, edited = {}]) =>
    Object.keys({ ...original, ...edited }).length > 0 ? { original, edited } : undefined,
  );
}

/** Commits that have no trailer for a merge only show it in the list of edits, in the main commit's message. */
const survivorsListedIn = (message: string): [number, number][] =>
  Array.from(message.matchAll(/^Merge account (\d+) into (\d+), with its settings$/gm), ([, closed, survivor]) => [
    Number(closed),
    Number(survivor),
  ]);

const entryText = ({ name, oid }: TreeEntry): string => `${name} ${oid}`;

async function requireOnRef(site: Site, ref: GuardedRef, commit: string): Promise<void> {
  const { commit: tip } = await requireTip(site, ref);
  if ((await site.repository.resolve(commit)) && (await isAncestor(site.repository, commit, tip.oid))) return;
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
  if (ids && original === EMPTY_TREE)
    for (const note of await reader.find(
      edited,
      ids.map((id) => idPrefixOf(id)),
    ))
      keep(note, 'added');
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
async function usernamesAddedSince(
  users: Site | Unavailable,
  { time }: Commit,
  since: string | undefined,
): Promise<Set<string>> {
  if ('unavailable' in users || !users.repository.git) return new Set();
  const { objects, git } = users.repository;
  const { commit: tip } = await requireTip(users, EXTERNAL_IDS_REF);
  const earlier = since || (await git.run(['rev-list', '-1', `--min-age=${time - 1}`, tip.oid, '--'])).trim();
  const tree = earlier ? (await readCommit(objects, earlier)).tree : EMPTY_TREE;
  const { removed, added } = await new NotesReader(objects).changes(tree, tip.tree);
  const usernamesIn = (notes: Note[]): ReadableNote[] => notes.filter(isReadable).filter(isUsername);
  const gained = subtract(
    usernamesIn(added),
    usernamesIn(removed),
    ({ content }) => `${content.account} ${content.key}`,
  );
  return new Set(gained.map(({ content }) => nameOf(content.key)));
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

/** Returns the edit, and the repository that has its main commit. That may be the All-Projects beside this one. */
export async function readEdit(here: Site, revision: string, stopped: StoppedEdit[]) {
  const projects = (await here.repository.resolve(revision)) ? undefined : await here.sibling('allProjects');
  const site = projects instanceof Site && (await projects.repository.resolve(revision)) ? projects : here;
  const { oid } = await resolveCommit(site.repository, revision);
  const trailers = await readTrailers(site.repository.objects, oid);
  const half = stopped.find(({ commit }) => commit === oid);
  const ref = requireMainCommit(oid, trailers, half !== undefined);
  const commits = new Map([[ref, oid], ...(trailers.others ?? [])]);
  const unwritten = half ? missingOf(half).filter(({ name }) => commits.delete(name)) : [];
  const [notes, config] = GUARDED_REFS.map((each) => commits.get(each));
  if (notes) await requireOnRef(site, EXTERNAL_IDS_REF, notes);
  if (config) await requireOnRef(await allProjectsOf(site, ref), CONFIG_REF, config);
  const edit = await readCommitsOfEdit(site, commits);
  const users = ref === CONFIG_REF ? await site.sibling('allUsers') : site;
  const since = half?.record.projects && half.record.main.moves[0].from;
  const newUsernames = config
    ? await usernamesAddedSince(users, await readCommit(site.repository.objects, oid), since)
    : new Set<string>();
  // An account that never got the copies of a merge has not revoked them.
  const names = new Set(unwritten.map(({ name }) => name));
  for (const [closed, survivor] of edit.survivors)
    if (names.has(userRef(survivor)) || names.has(userRef(closed))) edit.survivors.delete(closed);
  return { site, edit: { ...edit, newUsernames, closedSince: await closedSince(site, edit, commits) } };
}

/** `commits` has the edit's commit on each of the server's refs. The first is the main commit, which `site` has. */
export async function readCommitsOfEdit(
  site: Site,
  commits: Map<string, string>,
  noteIds?: string[],
): Promise<PastEdit> {
  const [[ref, oid] = ['', '']] = commits;

  const [notes, config] = GUARDED_REFS.map((each) => commits.get(each));
  const { objects } = site.repository;
  const accountRefs = [...commits.keys()].filter((name) => accountOfRef(name) !== undefined);
  const ids = accountRefs.map(accountOfRef) as number[];
  const oids = accountRefs.map((name) => commits.get(name) as string);
  const byAccount = <T>(values: (T | undefined)[]): [number, T][] =>
    zip(ids, values).filter((pair): pair is [number, T] => pair[1] !== undefined);
  const roots = await readTrees(objects, await treesAround(site, oids));
  const [files, settings] = await Promise.all([fileEdits(site, roots, ACCOUNT_CONFIG), settingsEdits(site, roots)]);
  const trailers = await readEach(objects, oids, COMMITS, ({ content }) => trailersIn(String(content)));
  const survivors = trailers.map(({ mergedInto }) => mergedInto);
  const text = (await readRawCommit(objects, oid)).toString();
  return {
    commit: oid,
    subject: /\n\n(.*)/.exec(text)?.[1] ?? '',
    survivors: new Map([...survivorsListedIn(text), ...byAccount(survivors)]),
    memberships: zip(ids, trailers).flatMap(([recordedOn, { memberships = [] }]) =>
      memberships.map((each) => ({ ...each, recordedOn })),
    ),
    closed: ids.filter((_, place) => trailers[place]?.isClosed),
    otherFiles: new Map(
      byAccount(
        chunk(roots, 2).map((both) => {
          const [before, after] = both.map((entries) => entries.filter(isOtherFile));
          return isEqual(before, after) ? undefined : before;
        }),
      ),
    ),
    migratedTo: trailersIn(text).migratedTo,
    notes: notes ? await readNotes(site, notes, noteIds) : undefined,
    serviceUsers: config ? await readServiceUsers(await allProjectsOf(site, ref), config) : undefined,
    accounts: new Map(byAccount(files)),
    settings: new Map(byAccount(settings)),
  };
}
