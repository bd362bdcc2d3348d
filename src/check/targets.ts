import { join } from 'node:path';
import { CannotRun } from '../errors.js';
import { readIfPresent } from '../files.js';
import { CONFIG_REF, EXTERNAL_IDS_REF, type GuardedRef } from '../gerrit/refs.js';
import { type Commit, parseCommit } from '../git/commit.js';
import { isAncestor } from '../git/history.js';
import { contentOf, type ObjectStore, readObject } from '../git/objects.js';
import type { Repository } from '../git/reader.js';
import { LIMITS } from '../limits.js';
import { quote, shellWord, shortId, show } from '../text.js';
import { branchKind } from './branch-kind.js';

/** More branches than this mean a source repository, not an admin's clone. */
const MOST_BRANCHES_SEARCHED = 50;

/** The commit that stands for one of the two refs in this repository. */
export interface Target {
  ref: GuardedRef;
  commit: Commit;
  /** HEAD, FETCH_HEAD, the full name of a ref, or a revision as the user gave it. */
  source: string;
  /** Other places that hold work which the commit lacks. */
  notices: string[];
}

type Candidate = Pick<Target, 'commit' | 'source'>;

export async function commitOfRef(store: ObjectStore, name: string, oid: string): Promise<Commit> {
  const object = await readObject(store, oid, LIMITS.commitBytes);
  if (object.type !== 'commit') {
    throw new CannotRun(`${show(name)} points at ${oid}, which is a ${object.type} and not a commit`);
  }
  return parseCommit(oid, contentOf(object, oid, 'commit', LIMITS.commitBytes));
}

export async function resolveCommit(repository: Repository, revision: string): Promise<Commit> {
  const oid = await repository.resolve(revision);
  if (oid === undefined) throw new CannotRun(`${quote(revision)} names no commit in ${repository.location.gitDir}`);
  return commitOfRef(repository.objects, revision, oid);
}

export function remoteName({ config }: Repository): string {
  const remotes = [...config.keys()].flatMap((key) => /^remote\.(.+)\.url$/.exec(key)?.[1] ?? []);
  return shellWord(remotes.includes('origin') ? 'origin' : (remotes[0] ?? 'origin'));
}

export const fetchCommand = (repository: Repository, ref: string): string =>
  `git fetch ${remoteName(repository)} ${ref}:${ref}`;

/** What the clone knows of the server's ref: remote-tracking refs and FETCH_HEAD. */
export function fetchedTips({ refs, location }: Repository, ref: GuardedRef): [source: string, oid: string][] {
  const tracking = refs.list('refs/remotes/').filter((name) => name.endsWith(ref.slice(ref.lastIndexOf('/'))));
  const fetchHead = readIfPresent(join(location.gitDir, 'FETCH_HEAD'))?.toString() ?? '';
  const fetched = fetchHead.split('\n').filter((line) => line.includes(`\t'${ref}' of `));
  return [
    ...tracking.map((name): [string, string] => [name, refs.get(name) ?? '']),
    ...fetched.map((line): [string, string] => ['FETCH_HEAD', line.slice(0, 40)]),
  ];
}

async function candidatesFor(repository: Repository, ref: GuardedRef): Promise<Candidate[]> {
  const { refs, objects, location } = repository;
  const candidates: Candidate[] = [];
  const consider = async (source: string, oid: string | undefined, isKnownKind: boolean): Promise<void> => {
    if (!oid) return;
    const commit = await commitOfRef(objects, source, oid);
    if (isKnownKind || (await branchKind(objects, commit)) === ref) candidates.push({ source, commit });
  };

  if (location.workTree) await consider('HEAD', await repository.resolve('HEAD'), false);
  await consider(ref, refs.get(ref), true);
  const isServer = !location.workTree && (refs.get(CONFIG_REF) ?? refs.get(EXTERNAL_IDS_REF)) !== undefined;
  if (isServer && candidates.length > 0) return candidates;
  const branches = isServer ? [] : refs.list('refs/heads/').slice(0, MOST_BRANCHES_SEARCHED);
  for (const branch of branches) await consider(branch, refs.get(branch), false);
  for (const [source, oid] of fetchedTips(repository, ref)) {
    await consider(source, oid, source === 'FETCH_HEAD' || source.endsWith(ref.slice('refs'.length)));
  }
  return candidates;
}

/**
 * What is checked out comes first, since that is what gets pushed. Otherwise the named ref, a local branch, a
 * remote-tracking ref or FETCH_HEAD: the first of these, unless a later one is ahead of it.
 */
export async function findTarget(repository: Repository, ref: GuardedRef): Promise<Target | undefined> {
  const [first, ...others] = await candidatesFor(repository, ref);
  if (!first) return undefined;
  let chosen = first;
  const notices: string[] = [];
  for (const other of others) {
    if (await isAncestor(repository.objects, other.commit, chosen.commit)) continue;
    if (chosen.source !== 'HEAD' && (await isAncestor(repository.objects, chosen.commit, other.commit))) chosen = other;
    else
      notices.push(
        `${show(other.source)} (${shortId(other.commit.oid)}) has commits that ${show(chosen.source)} lacks`,
      );
  }
  return { ref, ...chosen, notices };
}

export async function requireTarget(repository: Repository, ref: GuardedRef): Promise<Target> {
  const target = await findTarget(repository, ref);
  if (target) return target;
  throw new CannotRun(`${repository.location.gitDir} has no ${ref}. In a clone, run: ${fetchCommand(repository, ref)}`);
}
