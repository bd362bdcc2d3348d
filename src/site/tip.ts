// Finds the commits that stand for the two checked refs, here and in the other one of All-Users and All-Projects. In a
// clone, they may be on branches of any name.
import { basename, join } from 'node:path';
import { fetchCommand } from '../advice/git.js';
import { readIfPresent } from '../base/files.js';
import { Advice, CannotRun, quote, shortId, show } from '../base/messages.js';
import { detectRefusedEncoding } from '../config/encoding.js';
import { entryKind } from '../gerrit/notes-layout.js';
import { CONFIG_REF, EXTERNAL_IDS_REF, GUARDED_REFS, type GuardedRef } from '../gerrit/refs.js';
import { SERVICE_USER_DB, ServiceUsers } from '../gerrit/service-user-db.js';
import { type Commit, isAncestor, readCommit, readNamedCommit } from '../git/commit.js';
import { ignoreMissing, isOid, NOTE_BLOBS, type ObjectStore, readObject } from '../git/objects.js';
import { listRefs } from '../git/refs.js';
import { type Repository, remoteOf } from '../git/repository.js';
import { describeNonFileType, readTree } from '../git/tree.js';
import { findServiceUserDb, serviceUsersIn } from './service-users.js';
import { DEFAULT_PROJECTS, type SpecialProject } from './settings/gerrit-config.js';
import type { Site, Unavailable } from './site.js';
import { StoredState } from './stored-state.js';

/** A repository with more branches than this is a source repository, and not an admin's clone. */
const MOST_BRANCHES_SEARCHED = 50;

interface Candidate {
  commit: Commit;
  /** HEAD, FETCH_HEAD, the full name of a ref, or a revision as the user gave it. */
  source: string;
}

/** The commit that represents one of the two checked refs in a repository. */
export interface Tip extends Candidate {
  site: Site;
  ref: GuardedRef;
  /** Other candidates that have commits which this tip lacks. */
  rivals: Candidate[];
  /** The local branches whose content is meant for `ref`. */
  branches: string[];
}

const CONFIG_FILES = [SERVICE_USER_DB, 'project.config'];
const OBJECTS_SAMPLED = 40;
const ANCESTORS_SAMPLED = 10;

/**
 * Opens some notes, because by file names alone, other notes branches and source trees with a directory such as `db`
 * look like external IDs.
 */
async function holdsExternalIds(store: ObjectStore, tree: string): Promise<boolean> {
  let budget = OBJECTS_SAMPLED;
  const search = async (oid: string, prefixLength: number): Promise<boolean> => {
    for (const entry of await readTree(store, oid)) {
      const kind = entryKind(entry, prefixLength);
      // A new site may have only one note, and its file name may be wrong.
      if ((kind === 'other' && !/^[0-9a-f]{30}/i.test(entry.name)) || budget-- <= 0) continue;
      if (kind === 'fan-out' && (await search(entry.oid, prefixLength + 2))) return true;
      if (describeNonFileType(entry)) continue;
      const { content } = await readObject(store, entry.oid, NOTE_BLOBS);
      if (content && /\[externalid/i.test((detectRefusedEncoding(content)?.utf8 ?? content).toString())) return true;
    }
    return false;
  };
  return search(tree, 0);
}

/**
 * Returns which of the two checked refs a commit is meant for, based on its files or those of its nearest ancestors.
 */
export async function guessGuardedRef(store: ObjectStore, tip: Commit): Promise<GuardedRef | undefined> {
  let commit: Commit | undefined = tip;
  for (let sampled = 0; commit && sampled < ANCESTORS_SAMPLED; sampled++) {
    if (await holdsExternalIds(store, commit.tree)) return EXTERNAL_IDS_REF;
    if ((await readTree(store, commit.tree)).some(({ name }) => CONFIG_FILES.includes(name))) return CONFIG_REF;
    const [parent]: string[] = commit.parents;
    // In a shallow clone, the history ends at a parent that is missing.
    commit = parent ? await readCommit(store, parent).catch(ignoreMissing) : undefined;
  }
  return undefined;
}

export async function resolveCommit(repository: Repository, revision: string): Promise<Commit> {
  const oid = await repository.resolve(revision);
  if (oid === undefined) throw new CannotRun(`there is no commit ${quote(revision)} in ${repository.location.gitDir}`);
  return readNamedCommit(repository.objects, revision, oid);
}

/** Returns what a clone has fetched of the server's ref, from its remote-tracking refs and FETCH_HEAD. */
async function fetchedTips({ refs, location, objects }: Repository, ref: GuardedRef): Promise<Candidate[]> {
  const tracking = listRefs(refs, 'refs/remotes/').filter((name) => name.endsWith(ref.slice(ref.lastIndexOf('/'))));
  const fetchHead = readIfPresent(join(location.gitDir, 'FETCH_HEAD'))?.toString('latin1') ?? '';
  const refPosition = fetchHead.indexOf(`\t'${ref}' of `);
  const tips: Candidate[] = [];
  for (const source of tracking) {
    const oid = refs.get(source);
    if (!oid) continue;
    const commit = await readNamedCommit(objects, source, oid);
    if (source.endsWith(ref.slice('refs'.length)) || (await guessGuardedRef(objects, commit)) === ref)
      tips.push({ source, commit });
  }
  const oid = refPosition < 0 ? '' : fetchHead.slice(fetchHead.lastIndexOf('\n', refPosition) + 1).slice(0, 40);
  // FETCH_HEAD does not protect its commit from being pruned.
  const commit = isOid(oid) && (await readNamedCommit(objects, 'FETCH_HEAD', oid).catch(ignoreMissing));
  return commit ? [...tips, { source: 'FETCH_HEAD', commit }] : tips;
}

async function candidatesFor(repository: Repository, ref: GuardedRef): Promise<Candidate[]> {
  const { refs, objects, location } = repository;
  const candidates: Candidate[] = [];
  const consider = async (source: string, oid: string | undefined): Promise<void> => {
    if (!oid) return;
    const commit = await readNamedCommit(objects, source, oid);
    if (source === ref || (await guessGuardedRef(objects, commit)) === ref) candidates.push({ source, commit });
  };

  if (location.workTree) await consider('HEAD', await repository.resolve('HEAD'));
  await consider(ref, refs.get(ref));
  const isServer = !location.workTree && GUARDED_REFS.some((each) => refs.get(each) !== undefined);
  if (isServer && candidates.length > 0) return candidates;
  const branches = isServer ? [] : listRefs(refs, 'refs/heads/').slice(0, MOST_BRANCHES_SEARCHED);
  for (const branch of branches) await consider(branch, refs.get(branch));
  return [...candidates, ...(await fetchedTips(repository, ref))];
}

/**
 * Prefers the commit that is checked out, because that is what gets pushed. Otherwise takes the first of the ref
 * itself, a local branch, a remote-tracking ref and FETCH_HEAD, unless a later one is ahead of it.
 */
export async function findTip(site: Site, ref: GuardedRef): Promise<Tip | undefined> {
  const { repository } = site;
  const candidates = await candidatesFor(repository, ref);
  let [chosen] = candidates;
  if (!chosen) return undefined;
  const rivals: Candidate[] = [];
  for (const other of candidates) {
    if (other.commit.oid === chosen.commit.oid) continue;
    const bases = await repository.mergeBases(other.commit.oid, chosen.commit.oid);
    if (chosen.source !== 'HEAD' && bases.includes(chosen.commit.oid)) chosen = other;
    else if (!bases.includes(other.commit.oid)) rivals.push(other);
  }
  const branches = candidates.map(({ source }) => source).filter((source) => source.startsWith('refs/heads/'));
  return { site, ref, ...chosen, rivals, branches };
}

/** The external IDs at a tip, of which nothing is loaded yet. */
export const stateAt = ({ site, commit }: Tip, store?: ObjectStore): StoredState =>
  new StoredState(site.openNotes(commit.tree, 'accepted', store), site.accounts);

export const divergedRefNotices = ({ rivals, source }: Tip): Advice[] =>
  rivals.map(
    (rival) =>
      new Advice(
        `the ref ${show(rival.source)} (${shortId(rival.commit.oid)}) has commits that are not in ${show(source)}`,
      ),
  );

/** True if the repository has no external IDs, and either has the name of All-Projects or has a serviceuser.db. */
export async function isAllProjects(site: Site): Promise<boolean> {
  const name = site.gerrit?.projectName('allProjects') ?? DEFAULT_PROJECTS.allProjects;
  const url = site.repository.config.get(`remote.${remoteOf(site.repository)}.url`) ?? '';
  if (await findTip(site, EXTERNAL_IDS_REF)) return false;
  if ([site.dir, url].some((path) => basename(path, '.git') === basename(name))) return true;
  const config = await findTip(site, CONFIG_REF);
  return config !== undefined && (await findServiceUserDb(site.repository.objects, config.commit.tree)) !== undefined;
}

export async function requireTip(site: Site, ref: GuardedRef): Promise<Tip> {
  const tip = await findTip(site, ref);
  if (tip) return tip;
  if (ref === EXTERNAL_IDS_REF && (await isAllProjects(site))) {
    throw new CannotRun(`${site.dir} is All-Projects, but external IDs are stored in All-Users. Run the command there`);
  }
  const message = `${site.dir} has no ${ref}`;
  throw site.isClone ? new CannotRun(`${message}. To fetch it, run`, fetchCommand(site, ref)) : new CannotRun(message);
}

/** Returns the tip of the external IDs or, if the work can be done in All-Projects and this is it, of its config. */
export async function tipToWorkOn(site: Site, canWorkInAllProjects = true): Promise<Tip> {
  const notes = await findTip(site, EXTERNAL_IDS_REF);
  return notes ?? requireTip(site, canWorkInAllProjects && (await isAllProjects(site)) ? CONFIG_REF : EXTERNAL_IDS_REF);
}

/** The latest commit that the server is known to have, among the tip and its ancestors. */
export async function publishedBase({ site: { repository }, ref, commit }: Tip): Promise<Commit | undefined> {
  let base: Commit | undefined;
  for (const fetched of await fetchedTips(repository, ref)) {
    const [mergeBase] =
      fetched.commit.oid === commit.oid ? [commit.oid] : await repository.mergeBases(fetched.commit.oid, commit.oid);
    if (mergeBase && (!base || (await isAncestor(repository, base.oid, mergeBase))))
      base = await readCommit(repository.objects, mergeBase);
  }
  return base;
}

/** An edit in a clone never writes to a server's repository, nor the other way round. */
export const mayWriteToSibling = (site: Site, sibling: Site): boolean =>
  site.isClone === sibling.isClone && site.isServed === sibling.isServed;

/** Returns this repository, and the other one of All-Users and All-Projects if edits here may write to it. */
export async function repositoriesOf(site: Site): Promise<Site[]> {
  const isOther = ({ repository }: Site): boolean =>
    repository.location.commonDir !== site.repository.location.commonDir;
  const other = await site.sibling((await findTip(site, EXTERNAL_IDS_REF)) ? 'allProjects' : 'allUsers');
  return 'unavailable' in other || !isOther(other) || !mayWriteToSibling(site, other) ? [site] : [site, other];
}

/** Returns the tip of the All-Users or All-Projects that belongs to this repository, or why it cannot be read. */
export async function siblingTip(site: Site, project: SpecialProject): Promise<Tip | Unavailable> {
  const sibling = await site.sibling(project);
  if ('unavailable' in sibling) return sibling;
  const ref = project === 'allUsers' ? EXTERNAL_IDS_REF : CONFIG_REF;
  return (await findTip(sibling, ref)) ?? { unavailable: `${sibling.dir} has no ${ref}` };
}

/** Opens the notes of the All-Users that belongs to this repository, or returns why they cannot be read. */
export async function openAllUsers(site: Site): Promise<StoredState | Unavailable> {
  const tip = await siblingTip(site, 'allUsers');
  return 'unavailable' in tip ? tip : stateAt(tip);
}

export const serviceUsersAt = async (tip: Tip | Unavailable): Promise<ServiceUsers> =>
  'unavailable' in tip ? new ServiceUsers(tip) : serviceUsersIn(tip.site.repository.objects, tip.commit.tree);

/** Returns undefined if All-Projects or its serviceuser.db cannot be read. */
export async function serviceUsersOf(allUsers: Site): Promise<ServiceUsers | undefined> {
  const serviceUsers = await serviceUsersAt(await siblingTip(allUsers, 'allProjects'));
  return serviceUsers.whyUnread ? undefined : serviceUsers;
}
