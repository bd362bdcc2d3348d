import { uniqBy } from 'es-toolkit';
import { commandArguments, type Edit, FIX } from '../../advice/idguard.js';
import { CannotRun } from '../../base/messages.js';
import type { GroupChanges } from '../../check/access-facts.js';
import { faultsOfEntry } from '../../check/service-users.js';
import { parseEdit } from '../../edit/commands/table.js';
import { Draft, type DraftContext } from '../../edit/draft/draft.js';
import { Comparison } from '../../edit/effects/comparison.js';
import { accountChangesOf, accountsOfStep, harmsOfEntries, harmsTo } from '../../edit/effects/harms.js';
import type { KnownLogins } from '../../edit/open/open.js';
import { finishDraft, runEach } from '../../edit/run-steps.js';
import type { Condition, Step } from '../../edit/step.js';
import { survivorsFirst } from '../../gerrit/account.js';
import { compareLogins } from '../../gerrit/login/compare.js';
import { isReadable, isUsername, type Note, nameIn, type ReadableNote } from '../../gerrit/note.js';
import { hasId, storedUnder } from '../../gerrit/placement.js';
import { ServiceUsers, serviceUserDbOf } from '../../gerrit/service-user-db.js';
import type { Link } from '../../gerrit/site-state.js';
import type { Harm } from '../../harm/harm.js';
import { takeovers } from '../../harm/logins.js';
import type { RuleContext } from '../../rules/rule.js';
import { type Fault, faultsOf, groupFaults, noteFaults } from '../../rules/table.js';
import { usernameTakeover } from '../../rules/username-takeover.js';
import { mapAll } from '../../site/stored-state.js';
import { isPrintable, type PlanEntry, type PlanEntryKind, type PlanLine, type Somebody } from '../entry.js';
import { editText } from '../file/words.js';
import { type RepairedView, repairedView, rivalFaults } from './repaired-view.js';

/** Notes and service users that may conflict with each other, and with nothing outside the cluster. */
export interface Cluster {
  notes: Note[];
  serviceUsers: string[];
  /** The people in the export who have a match with one of the cluster's accounts. */
  people: Somebody[];
}

/** What all the clusters of one plan share. */
export interface PlanContext extends DraftContext {
  clusters: Cluster[];
  /** The notes of all clusters, ordered by path. */
  clusteredNotes: Note[];
  /** The context for the rules, with the mode that the site has after the plan. */
  rules: RuleContext;
  people: PlanPeople | undefined;
  administrators: ReadonlySet<number>;
  /** Returns the block and deny rules that stop applying to somebody who is going to use another account. */
  restrictionsEnded: GroupChanges['harmsOf'];
}

/** What an export of the users adds to a plan. */
export interface PlanPeople extends KnownLogins {
  /** Says what was read. */
  summary: string[];
  /** Lead to the notes of the people who may conflict with somebody. */
  links: Link[];
  /** Returns the people who match one of these accounts, each with their links. */
  matching(accounts: ReadonlySet<number>): Map<Somebody, Link[]>;
  /** The person who certainly owns the account. */
  ownerOf(account: number): Somebody | undefined;
  mayBeOnePersons(accounts: number[]): boolean;
  remedies: Remedy[];
  withProblems(trial: Trial, decision?: Decision): Somebody[];
  decisions(trial: Trial): { kind: PlanEntryKind; decision: Decision }[];
  confirmedHarms(trial: Trial, decision: Decision): Harm[];
  describeMatches(people: Somebody[]): { texts: string[]; accounts: number[] };
  describe(person: Somebody): string;
  /** The entries for the people who are in no cluster, and for those whom `solved` does not help. */
  remainingEntries(context: PlanContext, solved: PlanEntry[]): PlanEntry[];
}

/** True if one of these notes is a username that serviceuser.db lists. */
export const isServiceUser = ({ serviceUsers }: PlanContext, notes: ReadableNote[]): boolean =>
  notes.some((note) => isUsername(note) && serviceUsers.hasInAnyCase(nameIn(note)));

/** Runs edits on one cluster as `apply` would, so that a plan offers only what will work. */
export class Trial {
  readonly draft: Draft;
  readonly lines: PlanLine[] = [];
  /** For each line, the accounts that `--allow` on it would cover. */
  readonly accountsOfLines: number[][] = [];
  hasFailed = false;
  private cached: { view?: RepairedView; faults?: Fault[] } = {};

  constructor(
    readonly context: PlanContext,
    readonly cluster: Cluster,
    earlierLines: PlanLine[] = [],
  ) {
    const serviceUsers = new ServiceUsers(serviceUserDbOf(cluster.serviceUsers));
    const own = { ...context, serviceUsers, allProjects: { dir: '', isWritable: true } };
    this.draft = new Draft(own, context.mode.forActions ?? context.rules.mode, cluster.notes);
    for (const { edits, conditions } of earlierLines) for (const edit of edits) this.run(edit, conditions);
  }

  /** Returns a new trial that has run the same lines. */
  fork(): Trial {
    const trial = new Trial(this.context, this.cluster, this.lines);
    // If no line has run, both drafts hold the same note objects, so they can share the cache.
    if (this.lines.length === 0) trial.cached = { ...this.cached };
    return trial;
  }

  run(edit: Edit, conditions: Condition[]): void {
    this.cached = {};
    this.lines.push({ edits: [edit], conditions });
    try {
      const step = Object.assign(parseEdit(commandArguments(edit)), { line: this.lines.length });
      const earlierEdits = this.draft.noteEdits.length;
      this.hasFailed ||= !isPrintable(edit) || runEach(this.draft, [step]).length > 0;
      this.accountsOfLines.push(accountsOfStep(this.draft, step, this.draft.noteEdits.slice(earlierEdits)));
    } catch (error) {
      if (!(error instanceof CannotRun)) throw error;
      this.hasFailed = true;
    }
  }

  get view(): RepairedView {
    this.cached.view ??= repairedView(this.draft, this.context.rules.mode);
    return this.cached.view;
  }

  /** The faults that the plan still has to fix. They refer to the notes of `view`. */
  get blockingFaults(): Fault[] {
    this.cached.faults ??= this.blockingAmong([...this.view.notes.keys()]);
    return this.cached.faults;
  }

  /** True if the plan has to fix this fault. */
  isBlocking(fault: Fault): boolean {
    const { site, migratesTo } = this.context;
    if (site.severityOf(fault) === 'error') return true;
    if (fault.rule === 'service-user-case') return migratesTo === 'case-sensitive' && site.isOn(fault.rule);
    if (fault.rule === 'duplicate-username') return migratesTo !== undefined;
    return fault.rule === 'unreachable-key' && site.isOn(fault.rule);
  }

  isInactive(account: number): boolean {
    return this.draft.context.base.isInactive(account);
  }

  bySurvival(accounts: number[]): number[] {
    return survivorsFirst(accounts, (account) => !this.isInactive(account), this.context.administrators);
  }

  whileInactive(edit: Edit, account: number): Step {
    return this.isInactive(account) ? withCondition(edit, account, 'is inactive') : edit;
  }

  /** Runs `fix` and `migrate`. No edit may follow. Returns false if anything was refused. */
  finish(): boolean {
    const { migratesTo: to } = this.context;
    this.hasFailed ||= finishDraft(this.draft, to ? [FIX, { kind: 'migrate', to }] : [FIX]).length > 0;
    return !this.hasFailed;
  }

  /** Finishes the trial. True if no blocking fault is left in the notes, and the hook would accept them. */
  finishesWithoutFaults(): boolean {
    if (!this.finish()) return false;
    const { notes, changes } = this.draft;
    // Hidden notes count as visible: fix removes the file that hides them, which may be in another cluster.
    const uncovered = notes.map((note) =>
      note.entry.visibility.kind === 'blocked' && hasId(note) ? storedUnder(note, note.entry.id) : note,
    );
    const keys = new Set(this.cluster.notes.map(({ content }) => content.key));
    const takeovers = usernameTakeover({ ...changes, mayOverwrite: ({ content }) => keys.has(content.key) });
    return takeovers.length === 0 && this.blockingAmong(uncovered).length === 0;
  }

  /** What `apply` would refuse without `--allow`, once the trial is finished. */
  get harms(): Harm[] {
    const sites = new Comparison(this.draft);
    const migrated = { before: sites.before, after: sites.migrated, survivorOf: sites.survivorOf };
    const ofAccounts = mapAll(sites.concerned, (account) => {
      const changes = sites.changesOf(account);
      // Once a former employee's external IDs are gone, a later migration cannot see whose account that name leads to.
      const isEmptied =
        sites.edited.has(account) && !sites.before.isActive(account) && sites.after.ofAccount(account).length === 0;
      return [
        ...harmsTo(sites, account, changes),
        ...accountChangesOf(sites, account, changes).flatMap(this.context.restrictionsEnded),
        ...(isEmptied ? takeovers(migrated, compareLogins(migrated, account)) : []),
      ];
    });
    return [...ofAccounts.flat(), ...harmsOfEntries(sites)];
  }

  /** The faults of the service users, once the trial is finished. */
  get serviceUserFaults(): Fault[] {
    const { names } = this.draft.serviceUsers;
    const registered = new Set(names);
    return [
      ...names.flatMap((name) => faultsOfEntry(this.draft, name, registered)),
      ...faultsOf('serviceUserDb', { names }),
    ];
  }

  private blockingAmong(notes: Note[]): Fault[] {
    const { rules } = this.context;
    const readable = notes.filter(isReadable);
    const ofNotes = notes.flatMap((note) => noteFaults(note, rules));
    const faults = [...ofNotes, ...groupFaults(readable, rules), ...rivalFaults(readable)];
    return faults.filter((fault) => this.isBlocking(fault));
  }
}

export type Merges = [account: number, into: number][];

/** One possible answer to the questions that only the admin can decide. */
export interface Decision {
  merges?: Merges;
  /** The account that keeps a name or email address that several have. By default it is the oldest active one. */
  keeper?: number;
  /** If one account has several notes for one external ID, the index of the note to keep. */
  ownNote?: number;
  /** For each person, the accounts to treat as theirs although the match is not sure. */
  trusted?: Map<Somebody, number[]>;
  /**
   * True if an account that is neither surely a person's nor trusted counts as somebody else's. It then has to release
   * the names and email addresses that this person's login needs, even if it is active.
   */
  rejectsOtherMatches?: boolean;
}

/** Returns the edits that fix one kind of fault in a trial. A remedy changes nothing itself. */
export type Remedy = (trial: Trial, decision: Decision) => Step[];

export const withCondition = (edit: Edit, account: number, holds: Condition['holds']): Step => ({
  ...edit,
  conditions: [{ account, holds }],
});

/** This is far more than any cluster needs, because each round fixes all the faults of one kind. */
const MOST_ROUNDS = 40;

/**
 * Forks the trial, and repeatedly runs the edits of the first remedy that proposes any. It stops when none does, or
 * when an edit is refused, so the caller has to check the result.
 */
export function withRemedies(start: Trial, remedies: Remedy[], decision: Decision = {}): Trial {
  const trial = start.fork();
  for (let round = 0; round < MOST_ROUNDS && !trial.hasFailed; round++) {
    const proposals = remedies.reduce<Step[]>(
      (found, remedy) => (found.length > 0 ? found : remedy(trial, decision)),
      [],
    );
    if (proposals.length === 0) break;
    for (const { conditions = [], ...edit } of uniqBy(proposals, editText)) trial.run(edit, conditions);
  }
  return trial;
}
