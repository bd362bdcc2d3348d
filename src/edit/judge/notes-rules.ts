import { once } from 'es-toolkit';
import { flatMap } from '../../base/collections.js';
import { LIMITS } from '../../base/limits.js';
import { auditNotes } from '../../check/audit-notes.js';
import { addEvidence } from '../../check/evidence.js';
import { Findings } from '../../check/findings.js';
import { judgeNotes } from '../../check/judge-notes.js';
import { createNotesCheck, faultsNear, type NotesCheck } from '../../check/notes-check.js';
import { type CheckStep, singleStep, type UpdateSteps } from '../../check/steps.js';
import type { Fault } from '../../rules/faults.js';
import { RULES } from '../../rules/table.js';
import { accountsIn } from '../../site/accounts/accounts.js';
import type { AddedNote, CombinedDrafts } from '../act/combined-drafts.js';
import type { NotesBranch } from '../load/branch.js';
import { isRepair, migrationOf } from '../needs.js';
import type { EditToJudge } from './batch-checks.js';
import { checkOfEdit } from './batch-checks.js';
import type { BranchRules } from './branch-rules.js';

/** Up to this many notes, a full check is fast enough to run here, and Gerrit's own check takes a few seconds. */
const SMALL_TREE = 10_000;

async function allFaults(check: NotesCheck, tree: string): Promise<Fault[]> {
  const index = check.site.openNotes(tree, 'proposed', check.index.reader.store);
  const faults: Fault[] = [];
  const keep = (fault: Fault): void => {
    if (faults.length < LIMITS.findingsListed) faults.push(fault);
  };
  await auditNotes({ ...check, index, findings: new Findings(check.site) }, keep, { skipsAccounts: true });
  return faults;
}

/** Counts the faults that Gerrit's own check refuses. `known` are the tree's faults, if they were already found. */
async function gerritFaultsIn(
  check: NotesCheck,
  tree: string,
  known: Fault[] | undefined,
): Promise<number | undefined> {
  if (!known && (await check.index.reader.count(tree, SMALL_TREE)) >= SMALL_TREE) return undefined;
  const faults = known ?? (await allFaults(check, tree));
  // Only gerrit.config can tell whether a top-level domain is allowed.
  return faults.filter(({ rule }) => RULES[rule].gerritRefuses && (rule !== 'unknown-email-tld' || check.site.config))
    .length;
}

/** The batches found these faults before the tree was built, so their new notes only get their final paths here. */
function updatePaths(faults: Fault[], { added }: CombinedDrafts): void {
  if (faults.length === 0) return;
  const byId = new Map<string | undefined, AddedNote>(added.map((note) => [note.id, note]));
  for (const { entry } of flatMap(faults, ({ notes }) => notes)) {
    const written = byId.get(entry.id);
    if (written?.oid === entry.oid && entry.visibility.kind === 'visible') entry.path = written.path;
  }
}

export function notesRules(branch: NotesBranch, step: CheckStep, { loaded, edited, checks }: EditToJudge): BranchRules {
  const { site, tip, objects, index, oldFaults } = branch;
  const { common: actions, mode } = loaded;
  const accounts = accountsIn(site).with(edited.accounts);
  const before = createNotesCheck(new Findings(site), index, accounts, mode.forRules);
  const after = createNotesCheck(new Findings(site), index, accounts, migrationOf(actions) ?? mode.forRules);
  const deleted = new Set(oldFaults?.length ? edited.deleted : []);
  // A large plan mostly fixes duplicate usernames. Skipping those whose notes it deletes saves reading them again.
  const mayRemain = ({ rule, notes }: Fault): boolean =>
    rule !== 'duplicate-username' || notes.filter(({ entry }) => !deleted.has(entry.path)).length > 1;
  const reportsOldFaults = isRepair(actions) || actions.some((action) => action.line && migrationOf([action]));
  /** Returns undefined if finding the faults would take a full scan that this edit does not need. */
  const faultsIfKnown = once(async () => {
    if (oldFaults) return faultsNear(after, step.tree, oldFaults.filter(mayRemain));
    return reportsOldFaults ? allFaults(after, step.tree) : undefined;
  });

  async function verdictOn(update: UpdateSteps): Promise<Findings> {
    const { oldTree = index.tree } = update;
    const oldIndex = oldTree === index.tree ? index : site.openNotes(oldTree, 'proposed', objects);
    const check = checkOfEdit(site, oldIndex, accounts, mode.forRules);
    await judgeNotes(check, update);
    return check.findings;
  }

  async function verdict(): Promise<Findings> {
    const { hook } = checks;
    // If a tree entry hides others, an edit can change whether JGit finds notes that no batch has touched.
    const mayHideNotes = edited.restoredFiles.length > 0 || edited.added.some(({ isHidden }) => isHidden);
    if (!hook || mayHideNotes || (await index.hasLayoutProblems(index.tree)))
      return verdictOn(singleStep(index.tree, step));

    const { findings } = hook.check;
    const origin = { site, ref: tip.ref, commit: null, isNew: true };
    updatePaths(hook.step.ofNotes.concat(hook.losses.ofAccounts), edited);
    findings.addAll(origin, await hook.step.faults(step));
    findings.addAll(origin, await hook.losses.faults(index.tree));
    return findings;
  }

  return {
    verdict,
    verdictOn,
    faultsLeft: async () => (reportsOldFaults ? ((await faultsIfKnown()) ?? []) : []),
    async errorsLeft() {
      if (!isRepair(actions)) return [];
      const errors = (await faultsIfKnown())?.filter((fault) => site.severityOf(fault) === 'error') ?? [];
      after.findings.addAll({ site, ref: tip.ref, commit: null, isNew: false }, errors);
      await addEvidence(after, step.tree);
      return after.findings.listed;
    },
    async gerritFaultsIn(tree) {
      if (tree === step.tree) return gerritFaultsIn(after, tree, await faultsIfKnown());
      return gerritFaultsIn(before, tree, tree === index.tree ? oldFaults : undefined);
    },
    hidesNotes: () => index.hasLayoutProblems(step.tree),
  };
}
