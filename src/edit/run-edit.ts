import { remoteName, requireTarget } from '../check/targets.js';
import { CannotRun } from '../errors.js';
import { EXTERNAL_IDS_REF, type GuardedRef } from '../gerrit/refs.js';
import { writeObjects } from '../git/pack.js';
import { shellWord } from '../text.js';
import type { Workspace } from '../workspace.js';
import { amendNotices } from './amend.js';
import { Destination } from './destination.js';
import { draftAmendedCommit, draftCommit } from './new-commit.js';
import { type EditResult, Refusal } from './result.js';
import { EditSession, type Plan } from './session.js';

export interface Edit {
  ref: GuardedRef;
  plan(session: EditSession): Promise<Plan>;
  amend?: boolean;
}

function nextSteps(
  { workspace: { repository, site }, target: { ref } }: EditSession,
  plan: Plan,
  moved: string,
): string[] {
  const isClone = repository.location.workTree !== undefined || repository.config.has('remote.origin.url');
  const push = `git push ${remoteName(repository)} ${shellWord(`${moved}:${ref}`)}`;
  const reindex = `java -jar gerrit.war reindex --index accounts -d ${site ? shellWord(site.dir) : 'SITE'}`;
  const refresh =
    ref === EXTERNAL_IDS_REF
      ? `rebuild Gerrit's accounts index, and flush the caches of a running Gerrit: ${reindex}`
      : 'unless this is pushed through Gerrit, flush the caches of a running Gerrit';
  return [...(plan.before ?? []), ...(isClone ? [`push it: ${push}`] : []), refresh, ...(plan.after ?? [])];
}

/** The one path of all edits: plan, judge by the hook's rules, write the objects, then move the ref if it has not moved. */
async function carryOut(session: EditSession, edit: Edit, result: EditResult): Promise<EditResult> {
  const { repository } = session.workspace;
  const { git } = repository;
  if (!git) throw new CannotRun('edits need the git program. Make them in a clone on a host that has it');
  if (edit.amend && !repository.location.workTree)
    throw new Refusal('--amend is for a clone: it would rewrite published history');
  const destination = await Destination.of(git, repository, session.target);

  const plan = await edit.plan(session);
  const remaining = plan.remaining ?? [];
  const notices = [...result.notices, ...(plan.notices ?? [])];
  if (plan.tree === session.tree) return { ...result, ok: remaining.length === 0, findings: remaining, notices };

  const verdict = await session.judge(plan.tree, plan.mode);
  if (!verdict.ok) throw new Refusal('the hook would reject the result', { findings: verdict.findings });
  const planned: EditResult = {
    ...result,
    ok: remaining.length === 0,
    movedRef: destination.name,
    changes: plan.changes,
    findings: [...remaining, ...verdict.findings],
    notices: [...notices, ...(edit.amend ? await amendNotices(session, plan) : [])],
    next: nextSteps(session, plan, destination.name),
  };
  if (result.dryRun) return planned;

  destination.requireOwnership();
  const commit = await (edit.amend ? draftAmendedCommit : draftCommit)(git, session, plan);
  await writeObjects(git, [...session.draft.added.values()]);
  await destination.moveTo(commit, plan.message);
  return { ...planned, newCommit: commit, undo: destination.undoCommand(commit) };
}

export async function runEdit(workspace: Workspace, edit: Edit, dryRun: boolean): Promise<EditResult> {
  const target = await requireTarget(workspace.repository, edit.ref);
  const session = new EditSession(workspace, target);
  const unchanged: EditResult = {
    version: 1,
    ok: true,
    dryRun,
    mode: session.mode,
    ref: edit.ref,
    refusal: null,
    oldCommit: target.commit.oid,
    newCommit: null,
    movedRef: null,
    changes: [],
    findings: [],
    duplicates: [],
    notices: target.notices,
    next: [],
    undo: null,
  };
  try {
    return await carryOut(session, edit, unchanged);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return { ...unchanged, ok: false, refusal: error.message, ...error.details };
  } finally {
    session.index.close();
  }
}
