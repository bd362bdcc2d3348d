import { compact } from 'es-toolkit';
import type { Edit } from '../advice/edit.js';
import { groupBy } from '../base/collections.js';
import { CannotRun } from '../base/errors.js';
import { quote } from '../base/text.js';
import { Draft } from '../edit/act/draft.js';
import { finishDraft, runEach } from '../edit/act/run-actions.js';
import { actionOf } from '../edit/actions/action-of.js';
import type { Loaded } from '../edit/load/load.js';
import type { Condition } from '../edit/needs.js';
import { hasId, isInPlace, isReadable, isWebLogin, type Note, type ReadableNote } from '../gerrit/note.js';
import { filedUnder } from '../gerrit/placement.js';
import { serviceUserDbOf } from '../gerrit/service-user-db.js';
import { type Fault, groupFaults, noteFaults, serviceUserDbFaults, serviceUserFaults } from '../rules/faults.js';
import type { RuleContext } from '../rules/rule.js';
import { usernameTakeover } from '../rules/username-takeover.js';
import { isPrintable, type PlanLine } from './problem.js';
import { type RepairedView, repairedView } from './repaired-view.js';
import type { Tangle } from './tangles.js';

/** What all the trials of one plan share. */
export interface Ground {
  loaded: Loaded;
  /** With the mode that the site has after the plan. */
  context: RuleContext;
  /** True of the faults that the plan has to clear. */
  isProblem(fault: Fault): boolean;
  /** A name that nobody has, to give this account in place of that name. */
  freeName(name: string, account: number): string;
  administrators: ReadonlySet<number>;
}

/** No rule finds these as such, since one of the notes is always misfiled. */
function rivalFaults(notes: ReadableNote[]): Fault[] {
  const others = notes.filter((note) => isInPlace(note) && !note.content.scheme);
  return [...groupBy(others, ({ content }) => content.key)]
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

/** Runs edits on one tangle with the very actions that `apply` runs, so that a plan offers only what will work. */
export class Trial {
  readonly draft: Draft;
  readonly lines: PlanLine[] = [];
  hasFailed = false;
  private seen: { view: RepairedView; problems: Fault[] } | undefined;

  constructor(
    readonly ground: Ground,
    readonly tangle: Tangle,
    earlier: PlanLine[] = [],
  ) {
    const { stored, mode } = ground.loaded;
    const serviceUsers = {
      ...stored.serviceUsers,
      bytes: serviceUserDbOf(tangle.entries),
      isWritable: true,
      isResumed: false,
    };
    const own = { ...stored, notes: tangle.notes, refileable: [], serviceUsers, command: () => undefined };
    this.draft = new Draft(own, mode.mode ?? ground.context.mode);
    for (const { edits, conditions } of earlier) for (const edit of edits) this.run(edit, ...conditions);
  }

  /** Another trial that has run the same lines. */
  again(): Trial {
    const trial = new Trial(this.ground, this.tangle, this.lines);
    // Without lines, both drafts hold the very same notes.
    if (this.lines.length === 0) trial.seen = this.seen;
    return trial;
  }

  run(edit: Edit, ...conditions: Condition[]): void {
    this.seen = undefined;
    this.lines.push({ edits: [edit], conditions });
    try {
      this.hasFailed ||= !isPrintable(edit) || runEach(this.draft, [actionOf(edit)]).length > 0;
    } catch (error) {
      if (!(error instanceof CannotRun)) throw error;
      this.hasFailed = true;
    }
  }

  get view(): RepairedView {
    return this.look().view;
  }

  /** What is still to be cleared, among the notes of the view. */
  get problems(): Fault[] {
    return this.look().problems;
  }

  /** Runs `fix` and `migrate`. No edit may follow. Returns false if anything was refused. */
  finish(): boolean {
    this.hasFailed ||= finishDraft(this.draft, this.ground.loaded.actions).length > 0;
    return !this.hasFailed;
  }

  /** Once it is finished: true if no problem is left in the notes, and the hook would accept them. */
  get isSound(): boolean {
    const { notes, histories, stored } = this.draft;
    // What another tangle's entry hides comes to light with that.
    const uncovered = [...notes].map((note) =>
      note.entry.visibility.kind === 'blocked' && hasId(note) ? filedUnder(note, note.entry.id) : note,
    );
    const keys = new Set(stored.notes.map(({ content }) => content.key));
    const takeovers = usernameTakeover({
      removed: compact(histories.map(({ original }) => original)),
      added: compact(histories.map(({ latest }) => latest)),
      mayTake: ({ content }) => keys.has(content.key),
    });
    return !this.hasFailed && takeovers.length === 0 && this.problemsAmong(uncovered).length === 0;
  }

  /** Once it is finished. */
  get entryFaults(): Fault[] {
    const { draft } = this;
    const { names } = draft.serviceUsers;
    const entries = new Set(names);
    const hasWebLogin = (account: number): boolean => draft.ofAccount(account).some(isWebLogin);
    return [
      ...names.flatMap((name) =>
        serviceUserFaults({
          name,
          entries,
          usernames: draft.spelledLike(`username:${name}`).filter(isInPlace),
          hasWebLogin,
        }),
      ),
      ...serviceUserDbFaults({ names }),
    ];
  }

  private problemsAmong(notes: Note[]): Fault[] {
    const { context, isProblem } = this.ground;
    const readable = notes.filter(isReadable);
    const faults = [
      ...notes.flatMap((note) => noteFaults(note, context)),
      ...groupFaults(readable, context),
      ...rivalFaults(readable),
    ];
    return faults.filter(isProblem);
  }

  private look(): { view: RepairedView; problems: Fault[] } {
    if (this.seen) return this.seen;
    const view = repairedView(this.draft, this.ground.context.mode);
    this.seen = { view, problems: this.problemsAmong([...view.notes.keys()]) };
    return this.seen;
  }
}
