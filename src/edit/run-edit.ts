// The one path of all edits: run the actions on a draft, judge it by the hook's rules, write objects, then move refs.

import { Advice } from '../base/advice.js';
import { CannotRun, messageOf } from '../base/errors.js';
import { count } from '../base/text.js';
import { addEvidence } from '../check/evidence.js';
import { Findings } from '../check/findings.js';
import { judgeNotes } from '../check/judge-notes.js';
import { faultsNear, notesCheck } from '../check/notes-check.js';
import { judgeServiceUsers } from '../check/service-users.js';
import { singleStep, type Update } from '../check/steps.js';
import { ACCOUNT_CONFIG } from '../gerrit/account.js';
import { userRef } from '../gerrit/refs.js';
import { SERVICE_USER_DB } from '../gerrit/service-user-db.js';
import { readCommit, readCommits } from '../git/commit.js';
import { NewObjects } from '../git/new-objects.js';
import { ZERO_OID } from '../git/objects.js';
import { writeObjects } from '../git/pack.js';
import { readTree, readTrees } from '../git/tree.js';
import type { NoteIndex } from '../site/index/note-index.js';
import type { Site } from '../site/site.js';
import { rivalNotices, type Tip } from '../site/tip.js';
import type { Action } from './action.js';
import type { Draft } from './draft.js';
import { saveLists } from './lists.js';
import { localRefFor, requireGit } from './local-ref.js';
import { moveRefs, requireOwnership } from './move-refs.js';
import { CommitMaker, treeWithFile } from './new-commit.js';
import { accountsToReindex, writeNotes } from './notes-result.js';
import { type EditRequest, type Prepared, prepare, tipToEdit } from './prepare.js';
import { allFaults, gerritFaultsIn, judgeUnpushed, publishedBase } from './push-outlook.js';
import { type EditOutcome, type RefMove, Refusal, type RepositoryEdit } from './result.js';
import { migrationOf } from './run-actions.js';
import { mayWriteBeside, serviceUserNotices, trailerFor } from './service-users-edit.js';

/** A repository's part of an edit, judged and ready to be written. */
interface Part extends RepositoryEdit {
  objects: NewObjects;
}

function messageOfEdit(actions: Action[]): { subject: string; body: string[] } {
  const [only, ...others] = actions.map(({ summary }) => summary);
  if (others.length === 0) return { subject: only ?? '', body: [] };
  return { subject: `Apply a plan of ${count(actions.length, 'edit')}`, body: [[only, ...others].join('\n')] };
}

function refuseUnlessOk(verdict: Findings, draft: Draft): void {
  const [error] = verdict.listed;
  if (verdict.isOk || !error) return;
  const paths = new Set((error.fault.group ?? error.fault.notes).map(({ entry }) => entry.path));
  const line = draft.histories.findLast(({ latest, by }) => by?.line && latest && paths.has(latest.entry.path))?.by
    ?.line;
  throw new Refusal('the hook would reject the result').with({ findings: verdict, line });
}

class Edit {
  private readonly subject: string;
  private readonly body: string[];
  private notesTree: string | undefined;

  constructor(
    private readonly outcome: EditOutcome,
    private readonly request: EditRequest,
    private readonly prepared: Prepared,
  ) {
    ({ subject: this.subject, body: this.body } = messageOfEdit(request.actions));
  }

  async carryOut(local: Omit<RefMove, 'to'>): Promise<void> {
    const { outcome, prepared } = this;
    const notes = prepared.draft.loaded.editsNotes ? await this.notesPart(local) : undefined;
    const serviceUsers = await this.serviceUsersPart(local, notes !== undefined);
    const parts = [notes ?? [], serviceUsers ?? []].flat();
    outcome.edits = parts;
    if (!outcome.dryRun) {
      const unwritten = parts.filter(({ isResumed }) => !isResumed);
      for (const { site } of unwritten) requireOwnership(site);
      for (const { site, objects } of unwritten) await writeObjects(requireGit(site), objects);
      saveLists(outcome);
      // All-Projects goes first. Its commit tells a second run what is done, which the notes could not.
      for (const { site, moves } of unwritten.toReversed()) {
        await moveRefs(site, moves, this.subject).catch((error: unknown) => {
          if (site === unwritten.at(-1)?.site) throw error;
          throw new CannotRun(
            `${messageOf(error)}. ${SERVICE_USER_DB} is already changed, and the same command finishes the job`,
          );
        });
      }
    }
  }

  private async commitOn(
    site: Site,
    tip: Tip,
    maker: CommitMaker,
    tree: string,
  ): Promise<{ to: string; isAmended: boolean }> {
    const wantsAmend = Boolean(this.request.amend) && site === this.outcome.site;
    const isAmended = wantsAmend && (await publishedBase(site, tip))?.oid !== tip.commit.oid;
    if (wantsAmend && !isAmended)
      this.outcome.notices.push(new Advice('the last commit is on the server already, so this makes a new one'));
    return {
      to: isAmended ? await maker.inPlaceOf(tip.commit.oid, tree) : maker.onTopOf(tip.commit.oid, tree),
      isAmended,
    };
  }

  private async notesPart(local: Omit<RefMove, 'to'>): Promise<Part | undefined> {
    const { outcome, prepared, request } = this;
    const { site, tip } = outcome;
    const { draft, objects, accounts, mode, oldFaults } = prepared;
    const index = prepared.index as NoteIndex;

    for (const [id, account] of draft.accounts.edited) accounts.edited.set(id, account);
    const judge = async (update: Update): Promise<Findings> => {
      const ownIndex = update.oldTree === index.tree ? index : site.openNotes(update.oldTree as string, false, objects);
      const check = notesCheck(new Findings(site), ownIndex, accounts, mode);
      await judgeNotes(check, update);
      return check.findings;
    };

    site.options.onProgress?.('judging the result');
    const { tree, step, changes } = await writeNotes(draft, index, objects);
    const verdict = await judge(singleStep(index.tree, step));
    refuseUnlessOk(verdict, draft);
    this.notesTree = tree;
    outcome.changes = [...changes, ...draft.accounts.changes];
    outcome.reindex = accountsToReindex(draft);
    outcome.hasHiddenNotes = await index.hasHiddenNotes(tree);

    const check = notesCheck(outcome.findings, index, accounts, outcome.migratedTo ?? mode);
    const isRepair = request.actions.some(({ needs }) => needs.wholeTree === 'fix');
    const wantsRemaining = isRepair || (oldFaults && site.isClone);
    const remaining = wantsRemaining
      ? await (oldFaults ? faultsNear(check, tree, oldFaults) : allFaults(check, tree))
      : undefined;
    const errors = isRepair ? remaining?.filter((fault) => site.severityOf(fault) === 'error') : [];
    outcome.findings.addAll({ site, ref: tip.ref, commit: null, isNew: false }, errors ?? []);
    await addEvidence(check, tree);
    for (const found of verdict.listed) outcome.findings.add(found, found.fault);

    const maker = await CommitMaker.of(requireGit(site), objects, this.subject);
    const part: Part = { site, objects, moves: await accountMoves(draft, objects, maker) };
    if (tree === index.tree) return part.moves.length > 0 ? part : undefined;
    const { to, isAmended } = await this.commitOn(site, tip, maker.withBody(this.body), tree);
    part.moves.unshift({ ...local, to });
    if (!site.isClone) return part;
    const gerritFaults = await gerritFaultsIn(check, tree, remaining);
    const isParentRefused = async (): Promise<boolean> => {
      const { tree: parentTree } = await readCommit(
        objects,
        isAmended ? (tip.commit.parents[0] as string) : tip.commit.oid,
      );
      const before = { ...check, context: { ...check.context, mode } };
      return gerritFaults === 0 && Boolean(await gerritFaultsIn(before, parentTree, isAmended ? undefined : oldFaults));
    };
    return {
      ...part,
      outlook: { ...(await judgeUnpushed({ site, tip, tree, isAmended, judge, isParentRefused })), gerritFaults },
    };
  }

  private async serviceUsersPart(ownRef: Omit<RefMove, 'to'>, changesNotes: boolean): Promise<Part | undefined> {
    const { outcome, prepared } = this;
    const { draft, serviceUsers, index } = prepared;
    const { place, isResumed } = serviceUsers;
    if (!place || draft.serviceUsers.unavailable || !mayWriteBeside(outcome.site, place.site)) {
      outcome.notices.push(...serviceUserNotices(outcome.site, draft, serviceUsers));
      return undefined;
    }
    const { site, tip } = place;
    const objects = new NewObjects(site.repository.objects);
    if (draft.serviceUsers.changes.length === 0) {
      if (!isResumed || !changesNotes) return undefined;
      const move = { ...(await localRefFor(site, tip)), from: tip.commit.parents[0] ?? ZERO_OID, to: tip.commit.oid };
      return { site, objects, moves: [move], isResumed };
    }

    const local = site === outcome.site ? ownRef : await localRefFor(site, tip);
    const tree = treeWithFile(
      objects,
      await readTree(objects, tip.commit.tree),
      SERVICE_USER_DB,
      draft.serviceUsers.bytes,
    );
    const judge = async (update: Update): Promise<Findings> => {
      const findings = new Findings(site);
      await judgeServiceUsers(findings, site, update, { store: objects, users: index, usersTree: this.notesTree });
      return findings;
    };
    const verdict = await judge(singleStep(tip.commit.tree, { commit: null, tree, bases: [tip.commit.tree] }));
    refuseUnlessOk(verdict, draft);
    for (const found of verdict.listed) outcome.findings.add(found, found.fault);
    outcome.changes = [...outcome.changes, ...draft.serviceUsers.changes];

    const message = [this.subject, ...(changesNotes ? [trailerFor(this.request.actions)] : this.body)].join('\n\n');
    const { to, isAmended } = await this.commitOn(
      site,
      tip,
      await CommitMaker.of(requireGit(site), objects, message),
      tree,
    );
    const outlook = site.isClone
      ? await judgeUnpushed({ site, tip, tree, isAmended, judge, isParentRefused: async () => false })
      : undefined;
    return { site, objects, moves: [{ ...local, to }], outlook };
  }
}

async function accountMoves({ accounts }: Draft, objects: NewObjects, maker: CommitMaker): Promise<RefMove[]> {
  const edited = [...accounts.edited].sort(([left], [right]) => left - right);
  const commits = await readCommits(
    objects,
    edited.map(([, { commit }]) => commit),
  );
  const trees = await readTrees(
    objects,
    commits.map(({ tree }) => tree),
  );
  return edited.map(([account, { commit, bytes }], place) => {
    const to = maker.onTopOf(commit, treeWithFile(objects, trees[place] ?? [], ACCOUNT_CONFIG, bytes));
    return { name: userRef(account), serverRef: userRef(account), from: commit, to };
  });
}

export async function runEdit(site: Site, request: EditRequest): Promise<EditOutcome> {
  const tip = await tipToEdit(site, request.actions);
  const untouched = { changes: [], edits: [], reindex: [], hasHiddenNotes: false };
  const common = { site, tip, dryRun: request.dryRun ?? false, migratedTo: migrationOf(request.actions) };
  const outcome: EditOutcome = {
    ...common,
    ...untouched,
    mode: site.mode,
    findings: new Findings(site),
    notices: rivalNotices(tip),
  };
  try {
    if (request.amend && !site.isClone) throw new Refusal('--amend is for a clone: it would rewrite published history');
    const local = await localRefFor(site, tip);
    const prepared = await prepare(site, tip, request);
    if (prepared.mode !== 'migration') outcome.mode = prepared.mode;
    outcome.notices = [...outcome.notices, ...prepared.notices, ...prepared.draft.notices];
    await new Edit(outcome, request, prepared).carryOut(local);

    return outcome;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return {
      ...outcome,
      ...untouched,
      refusal: error,
      findings: error.findings ?? new Findings(site),
      notices: rivalNotices(tip),
    };
  }
}
