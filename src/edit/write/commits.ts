import { hostname } from 'node:os';
import { compact } from 'es-toolkit';
import { groupBy } from '../../base/collections.js';
import { ACCOUNT_CONFIG, isOtherFile } from '../../gerrit/account.js';
import { userRef } from '../../gerrit/refs.js';
import { readCommittedTrees, readRawCommit } from '../../git/commit.js';
import { treeWithFiles } from '../../git/new-objects.js';
import type { TreeEntry } from '../../git/tree.js';
import type { Site } from '../../site/site.js';
import { commandOf } from '../commands/table.js';
import { type BranchUpdate, changesTree } from '../judge.js';
import { type LocalRef, localRefOf } from '../open/branch.js';
import type { RefMove, RepositoryEdit } from '../outcome.js';
import { type EditRequest, migrationOf, subjectOf } from '../request.js';
import { formatTrailers, type Membership, type Trailers } from '../trailers.js';

/** The commit message lists at most this many of a plan's edits, to keep the commit small. */
const MAX_EDITS_LISTED = 1000;

/** A ref that is to get a commit with this tree. */
interface PendingCommit {
  ref: LocalRef;
  parent: string;
  tree: string;
  trailers?: Trailers;
}

const withOtherFiles = (entries: TreeEntry[], others: TreeEntry[] | undefined): TreeEntry[] =>
  others ? entries.filter((entry) => !isOtherFile(entry)).concat(others) : entries;

/** The commit of the branch comes first, if it gets one. */
async function pendingCommits(update: BranchUpdate, memberships: Membership[]): Promise<PendingCommit[]> {
  const { branch, step, accounts } = update;
  const { site, commit: tip, objects } = branch;
  const own = changesTree(update) ? [{ ref: await localRefOf(branch), parent: tip.oid, tree: step.tree }] : [];
  const edited = [...accounts].sort(([left], [right]) => left - right);
  const commits = edited.map(([, { commit }]) => commit);
  const trees = await readCommittedTrees(site.repository, commits);
  const recordedOn = groupBy(memberships, (each) => each.recordedOn);
  const ofAccounts = edited.map(([account, { commit, text, files, mergedInto, isClosed, otherFiles }], place) => ({
    trailers: { mergedInto, isClosed, memberships: recordedOn.get(account) },
    ref: { name: userRef(account), serverRef: userRef(account), from: commit },
    parent: commit,
    tree: treeWithFiles(objects, withOtherFiles(trees[place] ?? [], otherFiles), {
      ...files,
      [ACCOUNT_CONFIG]: text === undefined ? text : Buffer.from(text, 'latin1'),
    }),
  }));
  return [...own, ...ofAccounts];
}

/** Gerrit's user often has no name and email address for git. The person who ran the command then stands in. */
async function identity(site: Site, role: 'AUTHOR' | 'COMMITTER'): Promise<string> {
  const args = ['-c', 'user.useConfigOnly=true', 'var', `GIT_${role}_IDENT`];
  const { failed, stdout } = await site.requireGit().attempt(args);
  if (!failed) return stdout;
  const { SUDO_USER, USER, LOGNAME } = process.env;
  const name = (SUDO_USER || USER || LOGNAME || 'idguard').replace(/[^\p{L}\p{N}._-]/gu, '_');
  return `${name} <${name}@${hostname()}> ${Math.floor(Date.now() / 1000)} +0000`;
}

/** Keeps a commit's parents, author and message. A signature would be invalid, so it is dropped. */
function amended(commit: Buffer, tree: string, committer: string): Buffer {
  const old = commit.toString('latin1');
  const end = old.includes('\n\n') ? old.indexOf('\n\n') : old.trimEnd().length;
  const oldLines = old.slice(0, end).split('\n');
  const headers = (pattern: RegExp): string[] => oldLines.filter((line) => pattern.test(line));
  const committerLine = Buffer.from(`committer ${committer}`).toString('latin1');
  const lines = [`tree ${tree}`, ...headers(/^(parent|author) /), committerLine, ...headers(/^encoding /)];
  return Buffer.from(lines.join('\n') + old.slice(end), 'latin1');
}

const hasChanges = (update: BranchUpdate): boolean => changesTree(update) || update.accounts.size > 0;
const trailerEntriesOf = (moves: RefMove[]): [string, string][] => moves.map(({ serverRef, to }) => [serverRef, to]);

/** Makes the commits of one branch update. The first ref's commit is made last, so its trailers can name the rest. */
async function commitBranchUpdate(
  update: BranchUpdate,
  request: EditRequest,
  trailers: Trailers,
  memberships: Membership[] = [],
): Promise<RepositoryEdit> {
  const { branch, outlook, isAmended } = update;
  const { site, objects } = branch;
  const [first, ...rest] = (await pendingCommits(update, memberships)) as [PendingCommit, ...PendingCommit[]];
  const [author, committer] = await Promise.all([identity(site, 'AUTHOR'), identity(site, 'COMMITTER')]);
  function commit({ parent, tree }: PendingCommit, ...body: string[]): string {
    const message = compact([subjectOf(request), request.message && `Note: ${request.message}`, ...body]).join('\n\n');
    const text = `tree ${tree}\nparent ${parent}\nauthor ${author}\ncommitter ${committer}\n\n${message}\n`;
    return objects.add('commit', Buffer.from(text));
  }
  const moves = rest.map((each) => ({ ...each.ref, to: commit(each, formatTrailers(each.trailers ?? {})) }));

  const listed = request.steps.length > 1 && !trailers.digest ? request.steps.slice(0, MAX_EDITS_LISTED) : [];
  const summaries = listed.map((step) => commandOf(step).summary(step));
  const others = [...(trailers.others ?? []), ...trailerEntriesOf(moves)];
  const ownTrailers = formatTrailers({ ...trailers, ...first.trailers, ref: first.ref.serverRef, others });
  const to = isAmended
    ? objects.add('commit', amended(await readRawCommit(objects, first.parent), first.tree, committer))
    : commit(first, summaries.join('\n'), ownTrailers);
  return { site, objects, outlook, moves: [{ ...first.ref, to }, ...moves], hasTrailers: !isAmended };
}

/** Makes one commit for each ref that changes. The repository with the main commit comes first in the result. */
export async function commitBranchUpdates(
  request: EditRequest,
  updates: BranchUpdate[],
  memberships: Membership[],
): Promise<RepositoryEdit[]> {
  const [main, second] = updates.filter(hasChanges);
  if (!main) return [];
  const other = second && (await commitBranchUpdate(second, request, { digest: request.origin?.command ?? 'dry-run' }));
  const trailers = { others: trailerEntriesOf(other?.moves ?? []), migratedTo: migrationOf(request) };
  return compact([await commitBranchUpdate(main, request, trailers, memberships), other]);
}
