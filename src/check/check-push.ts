import { subtract } from '../base/collections.js';
import { Advice, CannotRun, quote } from '../base/messages.js';
import { CONFIG_REF, EXTERNAL_IDS_REF, type GuardedRef, isGuardedRef } from '../gerrit/refs.js';
import { SERVICE_USER_DB, serviceUserDbOf } from '../gerrit/service-user-db.js';
import { type Commit, readCommit, readCommits, readNamedCommit } from '../git/commit.js';
import { mergeTrees, NewObjects } from '../git/new-objects.js';
import { isOid, type ObjectStore, ZERO_OID } from '../git/objects.js';
import { EMPTY_TREE, FILE_MODE, formatTree } from '../git/tree.js';
import { faultsOf } from '../rules/table.js';
import { Accounts } from '../site/accounts/accounts.js';
import { UserRefs } from '../site/accounts/user-refs.js';
import { serviceUsersIn } from '../site/service-users.js';
import { judgeAdministratorsOfPush } from './administrators.js';
import type { RefUpdate } from './checked.js';
import { addObstacles, addReplacedNotes } from './evidence.js';
import { Findings } from './findings.js';
import { judgeNotes } from './judge-notes.js';
import { auditNotes, NotesCheck } from './notes-check.js';
import { judgeOwners, judgeServiceUsers } from './service-users.js';
import { singleStep, stepsBetween, type UpdateSteps } from './steps.js';

/** Checks an update of the external IDs or of serviceuser.db for new faults. */
export async function judgeUpdate(
  findings: Findings,
  ref: GuardedRef,
  update: UpdateSteps,
  { store, accounts }: { store?: ObjectStore; accounts?: Accounts } = {},
): Promise<void> {
  const { site } = findings;
  if (ref === CONFIG_REF) {
    await judgeServiceUsers({ findings, site, store }, update);
    return judgeOwners({ findings, site, store }, update.whole);
  }
  const index = site.openNotes(update.oldTree ?? EMPTY_TREE, update.oldTree ? 'accepted' : 'proposed', store);
  const check = new NotesCheck(findings, index, accounts);
  const { withoutMoves } = await judgeNotes(check, update);
  await judgeAdministratorsOfPush(check, update.whole, withoutMoves.removed);
  addReplacedNotes(check, withoutMoves);
  await addObstacles(check, update.whole.tree);
}

/**
 * Checks a ref that is being created. There is no old tip, so every fault of its notes counts as new. The rules for
 * account.config are skipped, because the push does not change those files.
 */
async function judgeCreation(findings: Findings, ref: GuardedRef, tip: Commit, accounts?: Accounts): Promise<void> {
  const { oid: commit, tree } = tip;
  if (ref === CONFIG_REF) return judgeUpdate(findings, ref, singleStep(undefined, { commit, tree, bases: [] }));
  const check = new NotesCheck(findings, findings.site.openNotes(tree, 'proposed'), accounts);
  const collector = findings.collector({ commit, isNew: true });
  await auditNotes(check, { report: collector.add, skipsAccounts: true });
  collector.finish();
  await addObstacles(check, tree);
}

/**
 * Checks the updates of the guarded refs in one push, and returns the comparisons of those that moved. Updates of other
 * refs only matter because they may create or change accounts.
 */
export async function judgePush(findings: Findings, pushed: readonly RefUpdate[]): Promise<Map<string, UpdateSteps>> {
  const { site } = findings;
  const { objects } = site.repository;
  const moved = new Map(pushed.filter(({ newOid }) => newOid !== ZERO_OID).map(({ ref, newOid }) => [ref, newOid]));
  const accounts = new Accounts(site, new UserRefs(site, moved));
  const updates = new Map<string, UpdateSteps>();
  for (const { ref, oldOid, newOid } of pushed) {
    if (!isGuardedRef(ref)) continue;
    const badOid = [oldOid, newOid].find((oid) => !isOid(oid));
    if (badOid !== undefined)
      throw new CannotRun(`expected an object ID of 40 hex digits for ${ref}, got ${quote(badOid)}`);
    const [since = null, commit = null] = [oldOid, newOid].map((oid) => (oid === ZERO_OID ? null : oid));
    findings.checked.push({ ref, commit, source: ref, since });
    if (commit === null) {
      if (ref === EXTERNAL_IDS_REF) findings.addAll(faultsOf('deletion'), { isNew: true });
    } else if (since === null) {
      await judgeCreation(findings, ref, await readNamedCommit(objects, ref, commit), accounts);
    } else {
      const newTip = await readNamedCommit(objects, ref, commit);
      const oldTip = await readNamedCommit(objects, ref, since);
      const update = await stepsBetween(site, oldTip, newTip);
      updates.set(ref, update);
      await judgeUpdate(findings, ref, update, { accounts });
    }
  }
  return updates;
}

/** Merges serviceuser.db entry by entry, so a duplicate is found whether or not the changed lines would conflict. */
async function mergeServiceUsers(objects: NewObjects, ...trees: [string, string, string]): Promise<string> {
  const base = await serviceUsersIn(objects, trees[0]);
  const ours = await serviceUsersIn(objects, trees[1]);
  const theirs = await serviceUsersIn(objects, trees[2]);
  if (theirs.whyUnread) return base.whyUnread ? trees[1] : trees[2];
  if (ours.whyUnread) return base.whyUnread ? trees[2] : trees[1];
  const deleted = subtract(base.names, theirs.names, String);
  const names = [...subtract(ours.names, deleted, String), ...subtract(theirs.names, base.names, String)];
  const file = serviceUserDbOf(names);
  return objects.add('tree', formatTree([{ mode: FILE_MODE, name: SERVICE_USER_DB, oid: objects.add('blob', file) }]));
}

/**
 * Checks what the branch would contain with the change merged into it. The hook is not told the submit type, so a
 * change with an unmerged parent must also be valid if it is cherry-picked alone.
 */
async function judgeSubmit(findings: Findings, ref: GuardedRef, tip: Commit, change: Commit): Promise<void> {
  const { repository } = findings.site;
  const [mergeBase] = await repository.mergeBases(tip.oid, change.oid);
  if (mergeBase === change.oid) return;
  const objects = new NewObjects(repository.objects);
  const [parent] = change.parents;
  const isPickedAlone = change.parents.length === 1 && parent !== mergeBase;
  for (const base of [mergeBase, ...(isPickedAlone ? [parent] : [])]) {
    const baseTree = base ? (await readCommit(objects, base)).tree : EMPTY_TREE;
    const tree = await (ref === CONFIG_REF ? mergeServiceUsers : mergeTrees)(objects, baseTree, tip.tree, change.tree);
    const step = { commit: change.oid, tree, bases: [tip.tree] };
    // If several commits are merged, one of them may have freed a name. Each was checked when it was pushed.
    const isOneCommit = base === parent;
    const update = { ...singleStep(tip.tree, step), commits: isOneCommit ? [step] : undefined };
    const stepFindings = isOneCommit && isPickedAlone ? new Findings(findings.site) : findings;
    await judgeUpdate(stepFindings, ref, update, { store: objects });
    if (stepFindings !== findings && findings.isOk && !stepFindings.isOk) {
      for (const each of stepFindings.errors) findings.add(each, each.fault);
      findings.notices.push(
        new Advice('these problems arise if the change is cherry-picked without its parent. Submit the parent first'),
      );
    }
  }
}

/** Checks one commit that Gerrit has received for the ref, or is about to submit to it. */
export async function judgeCommit(findings: Findings, ref: GuardedRef, oid: string, isSubmit: boolean): Promise<void> {
  const { objects, refs } = findings.site.repository;
  const change = await readNamedCommit(objects, ref, oid);
  const since = refs.get(ref) ?? null;
  const tip = since === null ? undefined : await readNamedCommit(objects, ref, since);
  findings.checked.push({ ref, commit: change.oid, source: ref, since });
  if (isSubmit) return tip ? judgeSubmit(findings, ref, tip, change) : judgeCreation(findings, ref, change);
  const bases = (await readCommits(objects, change.parents)).map(({ tree }) => tree);
  await judgeUpdate(findings, ref, singleStep(tip?.tree, { commit: change.oid, tree: change.tree, bases }));
}
