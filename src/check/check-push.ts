import { CannotRun } from '../base/errors.js';
import { quote } from '../base/text.js';
import { CONFIG_REF, EXTERNAL_IDS_REF, type GuardedRef, isGuardedRef } from '../gerrit/refs.js';
import { type Commit, readNamedCommit } from '../git/commit.js';
import { isOid, type ObjectStore, ZERO_OID } from '../git/objects.js';
import { EMPTY_TREE } from '../git/tree.js';
import { rulesOfKind } from '../rules/table.js';
import { Accounts } from '../site/accounts/accounts.js';
import { UserRefs } from '../site/accounts/user-refs.js';
import { judgeAdministratorsOfPush } from './administrators.js';
import { auditNotes } from './audit-notes.js';
import type { RefUpdate } from './checked.js';
import { addObstacles, addReplacedNotes } from './evidence.js';
import type { Findings } from './findings.js';
import { judgeNotes } from './judge-notes.js';
import { createNotesCheck } from './notes-check.js';
import { judgeOwners } from './service-user-owners.js';
import { judgeServiceUsers } from './service-users.js';
import { singleStep, stepsBetween, type UpdateSteps } from './steps.js';

export interface JudgeOptions {
  store?: ObjectStore;
  accounts?: Accounts;
}

/** Checks an update of the external IDs or of serviceuser.db for new faults. */
export async function judgeUpdate(
  findings: Findings,
  ref: GuardedRef,
  update: UpdateSteps,
  { store, accounts }: JudgeOptions = {},
): Promise<void> {
  const { site } = findings;
  if (ref === CONFIG_REF) {
    await judgeServiceUsers(findings, site, update, { store });
    return judgeOwners(findings, site, update.whole, store);
  }
  const index = site.openNotes(update.oldTree ?? EMPTY_TREE, update.oldTree ? 'accepted' : 'proposed', store);
  const check = createNotesCheck(findings, index, accounts);
  const { withoutMoves } = await judgeNotes(check, update);
  await judgeAdministratorsOfPush(check, update.whole, withoutMoves.removed);
  addReplacedNotes(check, withoutMoves);
  await addObstacles(check, update.whole.tree);
}

/**
 * Checks a ref that is being created. There is no old tip, so every fault of its notes counts as new. The rules for
 * account.config are skipped, because the push does not change those files.
 */
export async function judgeCreation(
  findings: Findings,
  ref: GuardedRef,
  { oid, tree }: Commit,
  accounts: Accounts,
): Promise<void> {
  const { site } = findings;
  if (ref === CONFIG_REF) return judgeUpdate(findings, ref, singleStep(undefined, { commit: oid, tree, bases: [] }));
  const check = createNotesCheck(findings, site.openNotes(tree, 'proposed'), accounts);
  const collector = findings.collector({ site, ref, commit: oid, isNew: true });
  await auditNotes(check, collector.add, { skipsAccounts: true });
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
      const faults =
        ref === EXTERNAL_IDS_REF ? rulesOfKind('deletion').map(({ rule, check }) => ({ rule, ...check() })) : [];
      findings.addAll({ site, ref, commit, isNew: true }, faults);
    } else if (since === null) {
      await judgeCreation(findings, ref, await readNamedCommit(objects, ref, commit), accounts);
    } else {
      const [newTip, oldTip] = await Promise.all([
        readNamedCommit(objects, ref, commit),
        readNamedCommit(objects, ref, since),
      ]);
      const update = await stepsBetween(site, oldTip, newTip);
      updates.set(ref, update);
      await judgeUpdate(findings, ref, update, { accounts });
    }
  }
  return updates;
}
