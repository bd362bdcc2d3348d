import { Advice } from '../base/advice.js';
import { subtract } from '../base/collections.js';
import { CONFIG_REF, type GuardedRef } from '../gerrit/refs.js';
import { SERVICE_USER_DB, serviceUserDbOf, serviceUserNames } from '../gerrit/service-user-db.js';
import { type Commit, readCommit } from '../git/commit.js';
import { mergeTrees, NewObjects } from '../git/new-objects.js';
import { EMPTY_TREE, FILE_MODE, formatTree } from '../git/tree.js';
import { serviceUserDbIn } from '../site/service-users.js';
import { judgeUpdate } from './check-push.js';
import { Findings } from './findings.js';
import { singleStep } from './steps.js';

/** Merges serviceuser.db entry by entry, so a duplicate is found whether or not the changed lines would conflict. */
async function mergeServiceUsers(objects: NewObjects, ...trees: [string, string, string]): Promise<string> {
  const [base, ours, theirs] = await Promise.all([
    serviceUserDbIn(objects, trees[0]),
    serviceUserDbIn(objects, trees[1]),
    serviceUserDbIn(objects, trees[2]),
  ]);
  if ('problem' in theirs) return 'problem' in base ? trees[1] : trees[2];
  if ('problem' in ours) return 'problem' in base ? trees[2] : trees[1];
  const old = serviceUserNames(base);
  const deleted = subtract(old, theirs.names, String);
  const names = [...subtract(ours.names, deleted, String), ...subtract(theirs.names, old, String)];
  const file = serviceUserDbOf(names);
  return objects.add('tree', formatTree([{ mode: FILE_MODE, name: SERVICE_USER_DB, oid: objects.add('blob', file) }]));
}

/**
 * Checks what the branch would contain with the change merged into it. The hook is not told the submit type, so a
 * change with an unmerged parent must also be valid if it is cherry-picked alone.
 */
export async function judgeSubmit(findings: Findings, ref: GuardedRef, tip: Commit, change: Commit): Promise<void> {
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
      for (const each of stepFindings.listed.filter(({ severity }) => severity === 'error'))
        findings.add(each, each.fault);
      findings.notices.push(
        new Advice('these problems arise if the change is cherry-picked without its parent. Submit the parent first'),
      );
    }
  }
}
