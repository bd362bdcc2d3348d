import { compact } from 'es-toolkit';
import type { Edit } from '../../advice/edit.js';
import { groupBy } from '../../base/collections.js';
import { CannotRun } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { Draft } from '../../edit/act/draft.js';
import { finishDraft, runEach } from '../../edit/act/run-actions.js';
import { actionOf } from '../../edit/actions/action-of.js';
import { accountChangesOf, accountsOfAction, harmsOfDraft } from '../../edit/judge/draft-harms.js';
import type { BeforeAndAfter } from '../../edit/judge/effects/comparison.js';
import type { Condition } from '../../edit/needs.js';
import { compareLogins } from '../../gerrit/login/compare.js';
import { LoginSite, movedToRightNoteIds } from '../../gerrit/login/login-site.js';
import { isReadable, isWebLogin, type Note, type ReadableNote } from '../../gerrit/note.js';
import { hasId, hasWellFormedPath, storedUnder } from '../../gerrit/placement.js';
import { serviceUserDbOf } from '../../gerrit/service-user-db.js';
import type { Harm } from '../../harm/harm.js';
import { takeovers } from '../../harm/logins.js';
import { type Fault, faultsOf, groupFaults, noteFaults } from '../../rules/faults.js';
import { usernameTakeover } from '../../rules/username-takeover.js';
import { isPrintable, type PlanLine } from '../entry.js';
import type { Cluster } from '../find/clusters.js';
import type { PlanContext } from '../find/context.js';
import { type RepairedView, repairedView } from './repaired-view.js';

/**
 * Reports an OAuth or other provider's external ID that is stored in two notes. No rule reports that as a duplicate,
 * because one of the two always has the wrong note ID.
 */
function rivalFaults(notes: ReadableNote[]): Fault[] {
  const otherSchemeNotes = notes.filter((note) => hasWellFormedPath(note) && !note.content.scheme);
  return [...groupBy(otherSchemeNotes, ({ content }) => content.key)]
    .filter(([, group]) => group.length > 1)
    .map(([key, group]) => ({
      rule: 'note-id-mismatch',
      notes: group,
      group,
      message: `${quote(key)} is stored more than once`,
      fix: { text: 'keep one' },
      identity: key,
    }));
}

/** Runs edits on one cluster with the same actions as `apply`, so that a plan offers only what will work. */
export class Trial {
  readonly draft: Draft;
  readonly lines: PlanLine[] = [];
  /** For each line, the accounts that `--allow` on it would cover. */
  readonly accountsOfLines: number[][] = [];
  hasFailed = false;
  private cached: { view: RepairedView; faults: Fault[] } | undefined;

  constructor(
    readonly context: PlanContext,
    readonly cluster: Cluster,
    earlierLines: PlanLine[] = [],
  ) {
    const { stored } = context;
    const serviceUsers = { bytes: serviceUserDbOf(cluster.serviceUsers), dir: '', isWritable: true };
    const storedForCluster = {
      ...stored,
      notes: cluster.notes,
      notesToMigrate: [],
      serviceUsers,
      command: () => undefined,
    };
    this.draft = new Draft(storedForCluster, context.mode);
    for (const { edits, conditions } of earlierLines) for (const edit of edits) this.run(edit, conditions);
  }

  /** Returns a new trial that has run the same lines. */
  fork(): Trial {
    const trial = new Trial(this.context, this.cluster, this.lines);
    // If no line has run, both drafts hold the same note objects, so they can share the cache.
    if (this.lines.length === 0) trial.cached = this.cached;
    return trial;
  }

  run(edit: Edit, conditions: Condition[]): void {
    this.cached = undefined;
    this.lines.push({ edits: [edit], conditions });
    try {
      const action = Object.assign(actionOf(edit), { line: this.lines.length });
      const earlierEdits = this.draft.noteEdits.length;
      this.hasFailed ||= !isPrintable(edit) || runEach(this.draft, [action]).length > 0;
      this.accountsOfLines.push(accountsOfAction(this.draft, action, this.draft.noteEdits.slice(earlierEdits)));
    } catch (error) {
      if (!(error instanceof CannotRun)) throw error;
      this.hasFailed = true;
    }
  }

  get view(): RepairedView {
    return this.evaluate().view;
  }

  /** The faults that the plan still has to fix. They refer to the notes of `view`. */
  get blockingFaults(): Fault[] {
    return this.evaluate().faults;
  }

  /** Runs `fix` and `migrate`. No edit may follow. Returns false if anything was refused. */
  finish(): boolean {
    this.hasFailed ||= finishDraft(this.draft, this.context.lastActions).length > 0;
    return !this.hasFailed;
  }

  /** Finishes the trial. True if no blocking fault is left in the notes, and the hook would accept them. */
  finishesWithoutFaults(): boolean {
    if (!this.finish()) return false;
    const { notes, histories, stored } = this.draft;
    // Hidden notes count as visible: fix removes the file that hides them, which may be in another cluster.
    const uncovered = [...notes].map((note) =>
      note.entry.visibility.kind === 'blocked' && hasId(note) ? storedUnder(note, note.entry.id) : note,
    );
    const keys = new Set(stored.notes.map(({ content }) => content.key));
    const takeovers = usernameTakeover({
      removed: compact(histories.map(({ original }) => original)),
      added: compact(histories.map(({ latest }) => latest)),
      mayOverwrite: ({ content }) => keys.has(content.key),
    });
    return takeovers.length === 0 && this.blockingAmong(uncovered).length === 0;
  }

  /** What `apply` would refuse without `--allow`, once the trial is finished. */
  get harms(): Harm[] {
    const sites = this.context.compare(this.draft);
    const restrictions = accountChangesOf(sites).flatMap(this.context.restrictionsEnded);
    return [...harmsOfDraft(sites, this.draft), ...restrictions, ...this.takeoversAfterMigration(sites)];
  }

  /** Once a former employee's external IDs are gone, a later migration cannot see whose account that name leads to. */
  private takeoversAfterMigration(sites: BeforeAndAfter): Harm[] {
    const notes = movedToRightNoteIds([...this.draft.notes].filter(isReadable), 'case-insensitive');
    const migrated = { ...sites, after: new LoginSite(notes, { ...sites.after.context, mode: 'case-insensitive' }) };
    const emptied = sites.editedAccounts.filter(
      (id) => !sites.before.isActive(id) && sites.after.ofAccount(id).length === 0,
    );
    return emptied.flatMap((account) => takeovers(migrated, compareLogins(migrated, account)));
  }

  /** The faults of the service users, once the trial is finished. */
  get serviceUserFaults(): Fault[] {
    const { draft } = this;
    const { names } = draft.serviceUsers;
    const registered = new Set(names);
    const hasWebLogin = (account: number): boolean => draft.ofAccount(account).some(isWebLogin);
    const faultsOfEntry = (name: string): Fault[] => {
      const usernames = draft.spelledLike(`username:${name}`).filter(hasWellFormedPath);
      return faultsOf('serviceUser', { name, registered, usernames, hasWebLogin });
    };
    return [...names.flatMap(faultsOfEntry), ...faultsOf('serviceUserDb', { names })];
  }

  private blockingAmong(notes: Note[]): Fault[] {
    const { rules: context, isBlocking } = this.context;
    const readable = notes.filter(isReadable);
    const faults = [
      ...notes.flatMap((note) => noteFaults(note, context)),
      ...groupFaults(readable, context),
      ...rivalFaults(readable),
    ];
    return faults.filter(isBlocking);
  }

  private evaluate(): { view: RepairedView; faults: Fault[] } {
    if (this.cached) return this.cached;
    const view = repairedView(this.draft, this.context.rules.mode);
    this.cached = { view, faults: this.blockingAmong([...view.notes.keys()]) };
    return this.cached;
  }
}
