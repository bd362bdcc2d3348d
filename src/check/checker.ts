import { CannotRun } from '../errors.js';
import { CONFIG_REF, EXTERNAL_IDS_REF, type GuardedRef, isGuardedRef } from '../gerrit/refs.js';
import type { Commit } from '../git/commit.js';
import { isOid, type ObjectStore, ZERO_OID } from '../git/objects.js';
import { EMPTY_TREE } from '../git/tree.js';
import { NameIndex } from '../name-index/name-index.js';
import type { Survey } from '../name-index/survey.js';
import { NotesReader } from '../notes/reader.js';
import type { RefUpdate } from '../report/types.js';
import { refDeleted } from '../rules/ref-deleted.js';
import { quote } from '../text.js';
import type { Workspace } from '../workspace.js';
import { auditNotes } from './audit-notes.js';
import { Findings } from './findings.js';
import type { ModeDoubt } from './mode-doubt.js';
import { NotesJudge } from './notes-judge.js';
import { ruleContext } from './rule-context.js';
import { ServiceUsersJudge } from './service-users.js';
import { type Step, stepsOfUpdate } from './steps.js';
import { commitOfRef } from './targets.js';

export interface CheckerOptions {
  /** To judge objects that are not written yet. */
  store?: ObjectStore;
  /** An index of the old tip that the caller has open. */
  index?: NameIndex;
  mostListed?: number;
}

/** Judges commits and ref updates of one repository, and gathers the findings. */
export class Checker {
  readonly findings: Findings;
  readonly store: ObjectStore;
  private pushedRefs: string[] = [];

  constructor(
    readonly workspace: Workspace,
    private readonly options: CheckerOptions = {},
  ) {
    this.findings = new Findings(workspace.settings, options.mostListed);
    this.store = options.store ?? workspace.repository.objects;
  }

  /** Judges a commit whole. For notes, it returns what the scan learned. */
  async audit(ref: GuardedRef, commit: { oid: string | null; tree: string }): Promise<Survey | undefined> {
    if (ref === CONFIG_REF) {
      await this.judgeServiceUsers(undefined, [{ kind: 'span', commit: commit.oid, tree: commit.tree, bases: [] }]);
      return undefined;
    }
    const context = ruleContext(this.workspace, this.findings, this.pushedRefs);
    const { survey, modeDoubt } = await auditNotes(
      this.newReader(),
      commit.tree,
      context,
      this.findings.sinkFor(ref, commit.oid),
    );
    this.notice(modeDoubt);
    return survey;
  }

  /** Judges the updates of one push. Those of other refs matter only for the accounts that they create. */
  async judgePush(updates: readonly RefUpdate[]): Promise<void> {
    this.pushedRefs = updates.filter(({ newOid }) => newOid !== ZERO_OID).map(({ ref }) => ref);
    for (const { ref, oldOid, newOid } of updates) {
      if (!isGuardedRef(ref)) continue;
      const badOid = [oldOid, newOid].find((oid) => !isOid(oid));
      if (badOid !== undefined)
        throw new CannotRun(`expected an object id of 40 hex digits for ${ref}, got ${quote(badOid)}`);
      const [since = null, commit = null] = [oldOid, newOid].map((oid) => (oid === ZERO_OID ? null : oid));
      this.findings.checked.push({ ref, commit, source: ref, since });
      if (commit === null) {
        if (ref === EXTERNAL_IDS_REF) this.findings.sinkFor(ref, null)(refDeleted());
        continue;
      }
      const newTip = await commitOfRef(this.store, ref, commit);
      if (since === null) await this.audit(ref, newTip);
      else await this.judgeUpdate(ref, await commitOfRef(this.store, ref, since), newTip);
    }
  }

  async judgeUpdate(ref: GuardedRef, oldTip: Commit, newTip: Commit): Promise<void> {
    const steps = await stepsOfUpdate(this.store, oldTip, newTip, this.workspace.settings.commits.value);
    await this.judgeSteps(ref, oldTip.tree, steps);
  }

  async judgeSteps(ref: GuardedRef, oldTree: string | undefined, steps: Step[]): Promise<void> {
    if (ref === CONFIG_REF) return this.judgeServiceUsers(oldTree, steps);
    const { repository, savesIndex } = this.workspace;
    const reader = this.newReader();
    const anchor = oldTree ?? EMPTY_TREE;
    const index =
      this.options.index ?? new NameIndex(repository.location, reader, anchor, savesIndex && oldTree !== undefined);
    const judge = new NotesJudge(reader, index, anchor, ruleContext(this.workspace, this.findings, this.pushedRefs));
    try {
      for (const step of steps) await judge.judge(step, this.findings.sinkFor(ref, step.commit));
    } finally {
      if (index !== this.options.index) index.close();
    }
    this.notice(judge.modeDoubt);
  }

  private async judgeServiceUsers(oldTree: string | undefined, steps: Step[]): Promise<void> {
    const judge = new ServiceUsersJudge(this.workspace, this.store, this.findings);
    for (const step of steps) await judge.judgeStep(step, oldTree);
    await judge.finish();
  }

  private newReader(): NotesReader {
    return new NotesReader(this.store, this.workspace.onProgress);
  }

  private notice({ notice }: ModeDoubt): void {
    if (notice && this.findings.isOn('note-id-mismatch')) this.findings.notices.add(notice);
  }
}
