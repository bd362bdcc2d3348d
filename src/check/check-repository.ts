import { CannotRun } from '../errors.js';
import { CONFIG_REF, EXTERNAL_IDS_REF, type GuardedRef } from '../gerrit/refs.js';
import { SERVICE_USER_DB } from '../gerrit/service-user-db.js';
import type { Commit } from '../git/commit.js';
import type { Repository } from '../git/reader.js';
import { uncommittedPaths } from '../git/work-tree.js';
import type { Report } from '../report/types.js';
import { count, listSome, quote } from '../text.js';
import type { Workspace } from '../workspace.js';
import { branchKind } from './branch-kind.js';
import { Checker } from './checker.js';
import { findServiceUserDb } from './service-users.js';
import { fetchCommand, findTarget, resolveCommit, type Target } from './targets.js';

const GUARDED_REFS = [EXTERNAL_IDS_REF, CONFIG_REF] as const;

export interface Scope {
  rev?: string;
  since?: string;
}

async function kindOfRevision(
  repository: Repository,
  revision: string,
  commit: Commit,
): Promise<GuardedRef | undefined> {
  const named = GUARDED_REFS.find((ref) => revision.endsWith(ref.slice('refs/'.length)));
  return named ?? (await branchKind(repository.objects, commit));
}

/** Both refs as far as they are here, less a refs/meta/config that has no serviceuser.db. */
export async function findTargets(repository: Repository): Promise<Target[]> {
  const [notes, config] = [await findTarget(repository, EXTERNAL_IDS_REF), await findTarget(repository, CONFIG_REF)];
  const hasServiceUsers = config && (await findServiceUserDb(repository.objects, config.commit.tree));
  return [notes ?? [], hasServiceUsers ? config : []].flat();
}

async function chooseTargets(
  repository: Repository,
  { rev }: Scope,
  sinceKind: GuardedRef | undefined,
): Promise<Target[]> {
  if (rev === undefined) {
    return sinceKind ? [(await findTarget(repository, sinceKind)) ?? []].flat() : findTargets(repository);
  }
  const commit = await resolveCommit(repository, rev);
  const ref = (await kindOfRevision(repository, rev, commit)) ?? sinceKind;
  if (sinceKind && ref !== sinceKind)
    throw new CannotRun(`--since names a commit of ${sinceKind}, and --rev one of ${ref}`);
  const hasContent =
    ref === EXTERNAL_IDS_REF || sinceKind || (await findServiceUserDb(repository.objects, commit.tree));
  if (ref && hasContent) return [{ ref, commit, source: rev, notices: [] }];
  throw new CannotRun(`nothing to check: ${quote(rev)} holds neither external IDs nor ${SERVICE_USER_DB}`);
}

async function uncommittedNotice({ git }: Repository): Promise<string | undefined> {
  if (!git) return 'uncommitted edits are not checked, and without git it cannot be told whether there are any';
  const { changed, untracked } = await uncommittedPaths(git);
  const paths = [...changed, ...untracked];
  if (paths.length === 0) return undefined;
  return `uncommitted edits to ${count(paths.length, 'file')} were not checked: ${listSome(paths, quote, 3)}`;
}

/** Audits a repository or, with `since`, gives the verdict that the hook would give on a push. */
export async function checkWorkspace(workspace: Workspace, scope: Scope): Promise<Report> {
  const { repository } = workspace;
  const since = scope.since === undefined ? undefined : await resolveCommit(repository, scope.since);
  const targets = await chooseTargets(
    repository,
    scope,
    since && (await kindOfRevision(repository, scope.since ?? '', since)),
  );
  if (targets.length === 0) {
    throw new CannotRun(
      `nothing to check: ${repository.location.gitDir} has no ${EXTERNAL_IDS_REF}, and no ${SERVICE_USER_DB} on ${CONFIG_REF}. ` +
        `In a clone of All-Users run "${fetchCommand(repository, EXTERNAL_IDS_REF)}", ` +
        `and in one of All-Projects "${fetchCommand(repository, CONFIG_REF)}"`,
    );
  }

  const checker = new Checker(workspace);
  const { checked, notices } = checker.findings;
  for (const { ref, commit, source, ...target } of since ? targets.slice(0, 1) : targets) {
    checked.push({ ref, commit: commit.oid, source, since: since?.oid ?? null });
    const uncommitted =
      source === 'HEAD' && repository.location.workTree ? await uncommittedNotice(repository) : undefined;
    for (const notice of [...target.notices, uncommitted ?? []].flat()) notices.add(notice);
    await (since ? checker.judgeUpdate(ref, since, commit) : checker.audit(ref, commit));
  }
  return checker.findings.toReport();
}
