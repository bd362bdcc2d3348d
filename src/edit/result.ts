// Runs the portions of an edit, and keeps of each draft only what is written or reported.

import { compact, minBy, once, uniqBy } from 'es-toolkit';
import { pMapIterable } from 'p-map';
import { flatMap, groupBy, type Listing, pushAll } from '../base/collections.js';
import { type Advice, displayPath, redact } from '../base/messages.js';
import { SpooledList } from '../base/spool.js';
import { Findings } from '../check/findings.js';
import { StepCheck } from '../check/judge-notes.js';
import { classifyChanges, NotesCheck } from '../check/notes-check.js';
import type { EditedAccount } from '../gerrit/account.js';
import { accountsOf, isReadable, type Note, type NoteWithId, type ReadableNote } from '../gerrit/note.js';
import type { Accounts } from '../site/accounts/accounts.js';
import type { NoteIndex } from '../site/index/note-index.js';
import { mapLoaded, whenLoaded } from '../site/stored-state.js';
import { type Draft, isOnlyMigrated, type NoteEdit, type NoteHistory } from './draft/draft.js';
import type { ServiceUsersDraft } from './draft/service-users.js';
import { Comparison } from './effects/comparison.js';
import { FoundEffects } from './effects/found.js';
import { accountsOfStep } from './effects/harms.js';
import { type Portion, portionsOf } from './open/portions.js';
import { runPortion } from './open-edit.js';
import { type Refusal, refuseIfAny } from './refusal.js';
import type { Consequences, OpenEdit } from './request.js';
import type { Change, Step } from './step.js';

/** Git reads for the next portions while Node works on one. */
const PORTIONS_AT_ONCE = 3;
/** Leaving out a failed line can make another one fail. After this many passes, the failures so far are reported. */
const MAX_PASSES = 5;

/** A `Change` whose new path is not known yet. It has the index of the new note instead. */
type Row = [Change['action'], string | null, string | null, number | null, number | null, string | null, number | null];

function rowOf({ action, before, after, history: { original } }: NoteEdit, newNote: number | undefined): Row {
  const [old, now] = [before, after].map((note) => (note && isReadable(note) ? note.content : undefined));
  const key = (old ?? now ?? before?.content)?.key;
  return [
    action,
    key === undefined ? null : redact(key),
    old && now && old.key !== now.key ? redact(now.key) : null,
    (old ?? now)?.account ?? null,
    old && now && old.account !== now.account ? now.account : null,
    original ? displayPath(original.entry.path) : null,
    (after ? newNote : undefined) ?? null,
  ];
}

/** An edit in a clone has to pass the hook, which does not know what the command named. */
export function checkOfEdit({ site, mode }: OpenEdit, index: NoteIndex, accounts: Accounts): NotesCheck {
  const check = new NotesCheck(new Findings(site), index, accounts, mode.forRules);
  check.context.areMovesIntended = !site.isClone;
  return check;
}

export class CombinedDrafts {
  /** The old paths of the notes that are replaced or moved. `deleted` has those of the deleted notes. */
  readonly replaced: string[] = [];
  readonly deleted: string[] = [];
  /** Writing the tree gives each its path. */
  readonly added: NoteWithId['entry'][] = [];
  /** For each of `added`, the last line of the plan that edited it. */
  readonly lines: (number | undefined)[] = [];
  readonly restoredFiles: Note[] = [];
  readonly accounts = new Map<number, EditedAccount>();
  readonly accountChanges: Change[] = [];
  readonly undoConflicts: Draft['undoConflicts'] = [];
  readonly reindex: number[] = [];
  readonly effects = new FoundEffects();
  /** Only set if no line has failed. */
  ofExtension: Consequences | undefined;
  /** Undefined in All-Projects, where no note changes. */
  readonly rules: StepCheck | undefined;
  serviceUsers: ServiceUsersDraft | undefined;
  /** True if a note that Gerrit would find in one mode moves to its note ID in the other. */
  movesToOtherMode = false;
  /** False if an undo leaves something out of a note, so that it cannot use the old tree as it is. */
  restoresExactly = true;
  private readonly rows = new SpooledList<Row>();
  /** The moves that keep the note ID. Such a move is not listed if the note ends up at its old path. */
  private readonly movesUnderSameId: { row: number; from: string; note: number }[] = [];
  private readonly singleNotices: Advice[] = [];
  private readonly joinedNotices: Draft['joinedNotices'] = [];

  /** `failures` are the lines of a plan that have failed. The result has the other lines, so that those are checked too. */
  constructor(
    private readonly edit: OpenEdit,
    readonly failures: Refusal[],
  ) {
    this.rules = edit.notes && new StepCheck(checkOfEdit(edit, edit.notes.index, edit.notes.reader));
  }

  get notices(): Advice[] {
    const bySubject = [...groupBy(this.joinedNotices, ({ subject }) => subject).values()];
    const joined = bySubject.map((parts) => parts[0].describe(flatMap(parts, ({ items }) => items)));
    return uniqBy([...this.singleNotices, ...joined], (notice) => notice.toJSON());
  }

  get isEmpty(): boolean {
    const lists = [this.rows, this.accountChanges, this.undoConflicts, this.singleNotices];
    return lists.every(({ length }) => length === 0) && !this.serviceUsers?.changes.length;
  }

  /** Call this once the tree is written, so that the new notes have their paths. */
  get noteChanges(): Listing<Change> {
    const { rows, added } = this;
    const unmoved = this.movesUnderSameId.filter(({ from, note }) => added[note]?.path === from);
    const unchanged = new Set(unmoved.map(({ row }) => row));
    return {
      length: rows.length - unchanged.size,
      *[Symbol.iterator]() {
        let row = 0;
        for (const [action, key, newKey, account, newAccount, from, note] of rows) {
          const to = note === null ? null : (added[note]?.path as string);
          if (!unchanged.has(row++))
            yield { action, key, newKey: newKey ?? undefined, account, newAccount: newAccount ?? undefined, from, to };
        }
      },
    };
  }

  async add(sites: Comparison, { steps, people }: Portion): Promise<void> {
    const { draft } = sites;
    const { undo, extension, allowed } = this.edit;
    this.addNotes(draft);
    for (const [id, account] of draft.accounts.edited) this.accounts.set(id, account);
    pushAll(this.accountChanges, draft.accounts.changes);
    pushAll(this.undoConflicts, draft.undoConflicts);
    pushAll(this.singleNotices, draft.notices);
    this.serviceUsers ??= draft.serviceUsers;
    pushAll(this.joinedNotices, draft.joinedNotices);
    const diff = classifyChanges(draft.changes, this.edit.mode.forRules);
    // An undo only brings back spellings that the site has had.
    const mayOverwrite = ({ content: { key } }: ReadableNote): boolean =>
      undo !== undefined || draft.context.base.spelledLike(key).some(({ content }) => content.key === key);
    this.rules?.add(diff);
    await this.rules?.addLosses(diff, draft, mayOverwrite);
    if (this.failures.length > 0) return;
    await this.effects.add(sites);
    extension?.add(sites, people);
    const editsByLine = once(() => groupBy(draft.noteEdits, ({ step }) => step?.line));
    const accountsOfLine = (step: Step): number[] => accountsOfStep(draft, step, editsByLine().get(step.line) ?? []);
    const allowing = steps.filter(({ allow }) => allow);
    await mapLoaded(allowing, (step) => allowed?.add(step.allow ?? [], accountsOfLine(step)));
  }

  private addNotes(draft: Draft): void {
    const places = new Map<NoteHistory, number>();
    const reindex = new Set(draft.accounts.edited.keys());
    for (const history of draft.histories) {
      const { original, latest, by } = history;
      if (original) (latest ? this.replaced : this.deleted).push(original.entry.path);
      this.movesToOtherMode ||= isOnlyMigrated(history, 'migration') && original?.entry.id !== latest?.entry.id;
      if (!isOnlyMigrated(history, this.edit.mode.forRules))
        for (const id of accountsOf(compact([original, latest]))) reindex.add(id);
      if (!latest) continue;
      places.set(history, this.added.push(latest.entry) - 1);
      this.lines.push(by?.line);
      const blob = draft.blobs.get(latest.entry.oid);
      if (blob) this.edit.branches[0].objects.add('blob', blob, latest.entry.oid);
    }
    for (const edit of draft.noteEdits) {
      const { original, latest } = edit.history;
      const note = places.get(edit.history);
      if (edit.action === 'move' && original && note !== undefined && original.entry.id === latest?.entry.id)
        this.movesUnderSameId.push({ row: this.rows.length, from: original.entry.path, note });
      this.restoresExactly &&= edit.action !== 'remove-password';
      this.rows.add([rowOf(edit, note)]);
    }
    pushAll(this.restoredFiles, draft.restoredFiles);
    for (const id of reindex) if (draft.exists(id) !== false) this.reindex.push(id);
  }
}

/** Runs every portion once, without the lines that have failed before. */
async function runPass(edit: OpenEdit, portions: Portion[], failures: Refusal[]): Promise<CombinedDrafts | Refusal[]> {
  const { site, notes } = edit;
  const failed = new Set(failures.map(({ line }) => line));
  // A migration is left out too, because it would only report the duplicates that the failed lines were to remove.
  const isTriedAgain = ({ kind, line }: Step): boolean => !failed.has(line) && kind !== 'migrate';
  async function run(portion: Portion, place: number) {
    const rest = failed.size > 0 ? { ...portion, steps: portion.steps.filter(isTriedAgain) } : portion;
    const { draft, refusals } = await runPortion(edit, rest, place === 0);
    const sites = refusals.length > 0 ? undefined : await whenLoaded(() => new Comparison(draft));
    await notes?.loadAround([], [...(sites?.secretsOf ?? [])]);
    return { sites, rest, place, own: refusals };
  }
  const result = new CombinedDrafts(edit, failures);
  const refusals: Refusal[] = [];
  for await (const { sites, rest, place, own } of pMapIterable(portions, run, { concurrency: PORTIONS_AT_ONCE })) {
    if (portions.length > 1) site.showProgress(`editing, ${Math.floor((100 * place) / portions.length)}%`);
    pushAll(refusals, own);
    if (sites && refusals.length === 0) await result.add(sites, rest);
  }
  const earliest = minBy(refusals, ({ stage = 0 }) => stage);
  if (earliest) return refusals.filter(({ stage }) => stage === earliest.stage);
  if (failures.length === 0) result.ofExtension = await edit.extension?.judge(result.effects.renamed);
  return result;
}

export async function runPortions(edit: OpenEdit): Promise<CombinedDrafts> {
  const portions = portionsOf(edit);
  const failures: Refusal[] = [];
  for (let passes = 1; ; passes++) {
    const result = await runPass(edit, portions, failures);
    if (!Array.isArray(result)) return result;
    pushAll(failures, result);
    if (passes === MAX_PASSES || result.some(({ line }) => line === undefined)) refuseIfAny(failures);
  }
}
